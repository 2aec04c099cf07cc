package dev.capvm.replay.steering;

import java.util.Map;
import java.util.Set;

/**
 * The instructions that touch shared memory, by their addresses.
 *
 * @param conflicts for each, those that touch the same bytes from another thread, where one of the
 *     two writes
 * @param usersSites those that lie in {@link UsersCode}
 */
public record Sharing(Map<Long, Set<Long>> conflicts, Set<Long> usersSites) {
  static final Sharing NONE = new Sharing(Map.of(), Set.of());

  /** The addresses that the CPU must pause at, besides atomic instructions and syscalls. */
  public long[] sites() {
    return conflicts.keySet().stream().mapToLong(Long::longValue).toArray();
  }

  /** Whether the order of two instructions may matter. Any two calls may depend on each other. */
  boolean mayConflict(long pc, long otherPc) {
    Set<Long> known = conflicts.get(pc);
    return known == null ? !conflicts.containsKey(otherPc) : known.contains(otherPc);
  }
}
