package dev.capvm.inspect.report;

import dev.capvm.common.text.Text;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.schema.dynamic.Catalog;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;

/** Says who waits for whom, at a deadlock or when a run is cut short. */
final class WaitReport {
  private static final int MAX_LINES = 100;

  private WaitReport() {}

  static String deadlock(List<Wait> waits, Catalog catalog) {
    WaitGraph graph = new WaitGraph(waits);
    List<Wait> cycle = graph.cycle();
    List<String> lines = shortened(lines(waits, cycle, catalog));
    lines.add(cycle.isEmpty() ? "there is no cycle of calls" : cycleLine(cycle));
    if (graph.onlyIdleServersAreLeft()) {
      lines.add(
          "only idle servers are left; give each service that need not end daemon = true in the"
              + " manifest");
    }
    return "deadlock: no thread can ever run again" + indented(lines);
  }

  /** The lines that follow a time-out's message, each after a line break. */
  static String unfinished(Kernel kernel, Catalog catalog) {
    List<String> lines = new ArrayList<>();
    for (GuestProcess process : kernel.processes().all()) {
      for (GuestThread thread : process.threads()) {
        if (!thread.isBlocked() && !process.isStopped()) {
          lines.add(who(process.info(), thread.id()) + " is running");
        }
      }
    }
    List<Wait> waits = kernel.waits();
    List<Wait> cycle = new WaitGraph(waits).cycle();
    lines.addAll(lines(waits, cycle, catalog));
    lines = shortened(lines);
    if (!cycle.isEmpty()) {
      lines.add(cycleLine(cycle));
    }
    return indented(lines);
  }

  static String line(Wait wait, Catalog catalog) {
    String who = who(wait.process(), wait.thread());
    if (wait.kind() == Wait.Kind.IDLE) {
      return who + " is idle, ready for " + wait.what();
    }
    return who
        + " waits for "
        + (wait.peers().isEmpty()
            ? ""
            : wait.peers().stream().map(Text::process).collect(Collectors.joining(" or ")) + ": ")
        + wait.what()
        + (wait.interfaceId() == 0
            ? ""
            : " (" + Text.safe(catalog.methodName(wait.interfaceId(), wait.method())) + ")");
  }

  /**
   * The cycle comes first, and init last: it waits for everyone, and so is seldom the place to
   * start looking. A thread that can be called back while it waits for an answer is not idle.
   */
  private static List<String> lines(List<Wait> waits, List<Wait> cycle, Catalog catalog) {
    Set<String> calling = new HashSet<>();
    waits.stream()
        .filter(wait -> wait.kind() == Wait.Kind.CALL)
        .forEach(wait -> calling.add(who(wait.process(), wait.thread())));
    List<Wait> rest = new ArrayList<>(waits);
    rest.removeAll(new HashSet<>(cycle));
    rest.removeIf(
        wait ->
            wait.kind() == Wait.Kind.IDLE && calling.contains(who(wait.process(), wait.thread())));
    rest.sort(Comparator.comparing(wait -> wait.process().parentPid() == 0));
    rest.addAll(0, cycle);
    return rest.stream().map(wait -> line(wait, catalog)).toList();
  }

  private static String cycleLine(List<Wait> cycle) {
    List<String> names = new ArrayList<>();
    cycle.forEach(wait -> names.add(who(wait.process(), wait.thread())));
    return "cycle: " + String.join(" -> ", shortened(names)) + " -> " + names.get(0);
  }

  private static String who(ProcessInfo process, int thread) {
    return Text.process(process) + (thread == 1 ? "" : " thread " + thread);
  }

  private static List<String> shortened(List<String> lines) {
    List<String> shown = new ArrayList<>(lines.subList(0, Math.min(lines.size(), MAX_LINES)));
    if (lines.size() > MAX_LINES) {
      shown.add("and " + (lines.size() - MAX_LINES) + " more");
    }
    return shown;
  }

  private static String indented(List<String> lines) {
    return lines.stream().map(line -> "\n  " + line).collect(Collectors.joining());
  }
}
