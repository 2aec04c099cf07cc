package dev.capvm.view.timeline;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.report.Reports;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.schema.dynamic.Catalog;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The latest failures of a run, each with the report that was true at its moment. */
final class FailureLog {
  private static final int MAX_FAILURES = 100;

  private final Catalog catalog;
  private final Function<ProcessInfo, ProcessHistory> histories;
  private final Deque<Failure> failures = new ArrayDeque<>();

  FailureLog(Catalog catalog, Function<ProcessInfo, ProcessHistory> histories) {
    this.catalog = catalog;
    this.histories = histories;
  }

  void notice(Kernel kernel, Event event, long moment) {
    if (event instanceof Event.Faulted fault) {
      add(
          moment,
          Text.process(event.process()) + " faults",
          Reports.fault(kernel, fault),
          event.process(),
          List.of(event.process()));
    }
  }

  /**
   * Returns the failure that the run ended in. A run that passes has none, whatever it survived.
   */
  @Nullable Failure finish(Kernel kernel, Ending ending, long moment) {
    if (ending instanceof Ending.Deadlock deadlock) {
      add(moment, "Deadlock", Reports.deadlock(deadlock, catalog), null, List.of());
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
