package dev.capvm.kernel.cap;

import dev.capvm.kernel.quota.Amounts;
import org.jspecify.annotations.Nullable;

/**
 * The last step that put a capability where it is, linked to the steps before. A long history keeps
 * its oldest steps and its newest, so that passing a capability back and forth costs no memory.
 *
 * @param pid the process that took the step, or zero for the kernel
 * @param name the name that the step gave the capability, or empty
 * @param omitted how many steps are missing between this one and {@code previous}
 */
public record Origin(
    How how,
    int pid,
    String process,
    long time,
    String name,
    int omitted,
    @Nullable Origin previous) {
  private static final int MAX_STEPS = 12;

  /** The kinds of step. */
  public enum How {
    BOOT,
    CREATED,
    GRANTED,
    COPIED,
    MOVED,
    DERIVED,
    FORKED
  }

  /** A step with no history. */
  public Origin(How how, int pid, String process, long time, String name) {
    this(how, pid, process, time, name, 0, null);
  }

  /** This step, as the one that follows {@code history}. */
  public Origin after(Origin history) {
    if (history.steps() < MAX_STEPS) {
      return new Origin(how, pid, process, time, name, 0, history);
    }
    return new Origin(how, pid, process, time, name, history.omitted + 1, history.previous);
  }

  /** The most kernel memory that this history keeps alive, if it shares none with another. */
  int retainedBytes() {
    return steps() * (Amounts.HISTORY_BYTES / MAX_STEPS);
  }

  private int steps() {
    return previous == null ? 1 : 1 + previous.steps();
  }
}
