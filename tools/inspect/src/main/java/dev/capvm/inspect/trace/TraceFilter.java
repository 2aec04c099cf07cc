package dev.capvm.inspect.trace;

import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.schema.dynamic.Catalog;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Chooses lines of a trace. A line must match each list that is not empty. */
public final class TraceFilter {
  private final Catalog catalog;
  private final Set<String> processes;
  private final Set<String> interfaces;
  private final Set<String> unseen;

  /**
   * Makes a filter for one run.
   *
   * @param processes names or pids; a call matches by either of its ends
   * @param interfaces such as {@code Store}, or one method as {@code Store.put}
   */
  public TraceFilter(Catalog catalog, List<String> processes, List<String> interfaces) {
    this.catalog = catalog;
    this.processes = Set.copyOf(processes);
    this.interfaces = Set.copyOf(interfaces);
    this.unseen = new LinkedHashSet<>(processes);
  }

  public boolean accepts(TraceLine line) {
    TracedCall exchange = line.exchange();
    boolean byProcess =
        processes.isEmpty()
            || matches(line.event().process())
            || (exchange != null && matches(exchange.server()));
    return byProcess && (interfaces.isEmpty() || matchesInterface(line));
  }

  /** The processes asked for that the run has not had, which are probably mistyped. */
  public List<String> unseenProcesses() {
    return List.copyOf(unseen);
  }

  private boolean matches(@Nullable ProcessInfo process) {
    if (process == null) {
      return false;
    }
    String pid = Integer.toString(process.pid());
    unseen.remove(process.name());
    unseen.remove(pid);
    return processes.contains(process.name()) || processes.contains(pid);
  }

  private boolean matchesInterface(TraceLine line) {
    if (line.exchange() != null) {
      Event.Called call = line.exchange().call();
      return interfaces.stream()
          .anyMatch(name -> catalog.isCallOf(name, call.interfaceId(), call.method()));
    }
    return line.event() instanceof Event.Acquired acquired
        && interfaces.contains(catalog.interfaceName(acquired.interfaceId()));
  }
}
