package dev.capvm.inspect.report;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.DebugInfoCache;
import dev.capvm.inspect.trace.Catalogs;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.event.Wait;
import dev.capvm.schema.abi.AbiSchemas;
import dev.capvm.schema.dynamic.Catalog;
import dev.capvm.schema.model.SchemaException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;

/** The reports of faults and deadlocks. None ends in a newline. */
public final class Reports {
  private static final int MAX_WAITS = 100;

  private Reports() {}

  /** Must be called before the kernel's next step, while the process is intact. */
  public static String fault(Kernel kernel, Event.Faulted event) {
    return Crash.of(kernel, event, new DebugInfoCache()).orElseThrow().report();
  }

  /** The same, for a debugger that has stopped there. */
  public static String impendingFault(Kernel kernel, Event.Faulted event) {
    return Crash.of(kernel, event, new DebugInfoCache()).orElseThrow().report("faults");
  }

  /** Names methods by the image's schemas, or by capvm's own if those are damaged. */
  public static String deadlock(Ending.Deadlock deadlock, BootImage image) {
    try {
      return deadlock(deadlock, Catalogs.of(image));
    } catch (SchemaException damaged) {
      return deadlock(deadlock, new Catalog(List.of(AbiSchemas.load())));
    }
  }

  public static String deadlock(Ending.Deadlock deadlock, Catalog catalog) {
    // Init waits for everyone, and so is seldom the place to start looking.
    List<Wait> waits = new ArrayList<>(deadlock.waits());
    waits.sort(Comparator.comparing(wait -> wait.process().parentPid() == 0));
    StringBuilder report = new StringBuilder("deadlock: no thread can ever run again");
    waits.stream()
        .limit(MAX_WAITS)
        .forEach(wait -> report.append("\n  ").append(line(wait, catalog)));
    if (waits.size() > MAX_WAITS) {
      report.append("\n  and ").append(waits.size() - MAX_WAITS).append(" more");
    }
    List<ProcessInfo> cycle = cycle(waits);
    if (!cycle.isEmpty()) {
      report.append("\n  cycle: ").append(names(cycle, " -> "));
    }
    return report.toString();
  }

  /** Such as "a (pid 2) waits for b (pid 3): an answer on endpoint 1 (Store.put)". */
  public static String line(Wait wait, Catalog catalog) {
    return Text.process(wait.process())
        + (wait.thread() == 1 ? "" : " thread " + wait.thread())
        + " waits for "
        + (wait.peers().isEmpty() ? "" : names(wait.peers(), " or ") + ": ")
        + wait.what()
        + (wait.interfaceId() == 0
            ? ""
            : " (" + Text.safe(catalog.methodName(wait.interfaceId(), wait.method())) + ")");
  }

  private static String names(List<ProcessInfo> processes, String separator) {
    return processes.stream().map(Text::process).collect(Collectors.joining(separator));
  }

  /** A loop of processes that each wait for the next, with the first repeated last; or none. */
  private static List<ProcessInfo> cycle(List<Wait> waits) {
    Map<ProcessInfo, Deque<ProcessInfo>> unexplored = new LinkedHashMap<>();
    for (Wait wait : waits) {
      unexplored.computeIfAbsent(wait.process(), p -> new ArrayDeque<>()).addAll(wait.peers());
    }
    for (ProcessInfo start : unexplored.keySet()) {
      List<ProcessInfo> path = new ArrayList<>(List.of(start));
      Set<ProcessInfo> onPath = new HashSet<>(path);
      while (!path.isEmpty()) {
        Deque<ProcessInfo> edges = unexplored.get(path.get(path.size() - 1));
        ProcessInfo next = edges == null ? null : edges.poll();
        if (next == null) {
          onPath.remove(path.remove(path.size() - 1));
          continue;
        }
        path.add(next);
        if (!onPath.add(next)) {
          return path.subList(path.indexOf(next), path.size());
        }
      }
    }
    return List.of();
  }
}
