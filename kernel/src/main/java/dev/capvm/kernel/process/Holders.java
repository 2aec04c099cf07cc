package dev.capvm.kernel.process;

import dev.capvm.kernel.cap.CapTable;
import dev.capvm.kernel.event.ProcessInfo;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** An index of who holds what, built once to explain many waits. */
public final class Holders {
  private static final int MAX_LISTED = 8;

  private final Map<Object, Set<ProcessInfo>> byRole = new HashMap<>();

  public Holders(Collection<GuestProcess> processes) {
    for (GuestProcess process : processes) {
      for (CapTable.Entry entry : process.caps().entries()) {
        Set<ProcessInfo> holders =
            byRole.computeIfAbsent(entry.capability().object().role(), r -> new LinkedHashSet<>());
        if (!entry.capability().isRevoked() && holders.size() < MAX_LISTED) {
          holders.add(process.info());
        }
      }
    }
  }

  /** The first few processes that hold a capability with this {@link KernelObject#role}. */
  public List<ProcessInfo> of(Object role) {
    return List.copyOf(byRole.getOrDefault(role, Set.of()));
  }
}
