package dev.capvm.view.timeline;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.DebugInfoCache;
import dev.capvm.inspect.report.Crash;
import dev.capvm.inspect.report.Reports;
import dev.capvm.inspect.report.WaitGraph;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.event.Wait;
import dev.capvm.replay.rules.Violation;
import dev.capvm.schema.dynamic.Catalog;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The latest failures of a run, each with the report that was true at its moment. */
final class FailureLog {
  private static final int MAX_FAILURES = 100;

  private final Catalog catalog;
  private final Function<ProcessInfo, ProcessHistory> histories;
  private final Deque<Failure> failures = new ArrayDeque<>();
  private final DebugInfoCache programs = new DebugInfoCache();
  private boolean hasBrokenRule;

  FailureLog(Catalog catalog, Function<ProcessInfo, ProcessHistory> histories) {
    this.catalog = catalog;
    this.histories = histories;
  }

  void notice(Kernel kernel, Event event, long moment) {
    Crash.of(kernel, event, programs)
        .ifPresent(
            crash ->
                add(
                    moment,
                    Text.process(event.process()) + " crashes",
                    crash.report(),
                    event.process(),
                    crash.callChain()));
  }

  /** The path is that of the capability or of the calls, from where it began to who has it now. */
  void noticeBrokenRule(
      Violation violation, long moment, Function<Violation.Step, Optional<ProcessHistory>> actors) {
    ProcessHistory culprit = histories.apply(violation.process());
    List<ProcessHistory> path = new ArrayList<>();
    Stream.concat(
            violation.chain().stream().flatMap(step -> actors.apply(step).stream()),
            Stream.of(culprit))
        .filter(process -> path.isEmpty() || !process.equals(path.get(path.size() - 1)))
        .forEachOrdered(path::add);
    failures.addLast(new Failure(moment, "Broken rule", violation.report(), culprit, path));
    hasBrokenRule = true;
  }

  /**
   * Returns the failure that the run ended in. A run that passes has none, whatever it survived.
   */
  @Nullable Failure finish(Ending ending, long moment) {
    if (hasBrokenRule) {
      return failures.peekLast();
    } else if (ending instanceof Ending.Deadlock deadlock) {
      List<ProcessInfo> cycle =
          new ArrayList<>(
              new WaitGraph(deadlock.waits()).cycle().stream().map(Wait::process).toList());
      cycle.stream().findFirst().ifPresent(cycle::add);
      add(moment, "Deadlock", Reports.deadlock(deadlock, catalog), null, cycle);
    } else if (!(ending instanceof Ending.Halted halted) || halted.status().shellStatus() == 0) {
      return null;
    }
    return failures.peekLast();
  }

  List<Failure> from(long moment) {
    return failures.stream()
        .filter(failure -> failure.moment() >= moment || failure.equals(failures.peekLast()))
        .toList();
  }

  private void add(
      long moment,
      String title,
      String report,
      @Nullable ProcessInfo culprit,
      List<ProcessInfo> path) {
    failures.addLast(
        new Failure(
            moment,
            title,
            report,
            culprit == null ? null : histories.apply(culprit),
            path.stream().map(histories).toList()));
    if (failures.size() > MAX_FAILURES) {
      failures.removeFirst();
    }
  }
}
