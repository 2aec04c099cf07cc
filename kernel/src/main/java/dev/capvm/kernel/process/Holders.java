package dev.capvm.kernel.process;

import dev.capvm.kernel.cap.CapTable;
import dev.capvm.kernel.event.ProcessInfo;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * An index from objects to the processes that hold capabilities to them. A deadlock report builds
 * it once, to say for each blocked call who could have answered.
 */
public final class Holders {
  private static final int MAX_LISTED = 8;

  private final Map<Object, Set<ProcessInfo>> byKey = new HashMap<>();

  public Holders(Collection<GuestProcess> processes) {
    for (GuestProcess process : processes) {
      for (CapTable.Entry entry : process.caps().entries()) {
        Set<ProcessInfo> holders =
            byKey.computeIfAbsent(
                entry.capability().object().holderKey(), r -> new LinkedHashSet<>());
        if (!entry.capability().isRevoked() && holders.size() < MAX_LISTED) {
          holders.add(process.info());
        }
      }
    }
  }

  /** The first few processes that hold a capability with this {@link KernelObject#holderKey}. */
  public List<ProcessInfo> of(Object key) {
    return List.copyOf(byKey.getOrDefault(key, Set.of()));
  }
}
