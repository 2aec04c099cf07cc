package dev.capvm.inspect.view;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.Backtrace;
import dev.capvm.inspect.code.LineTable.Place;
import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.snapshot.ProcessMemory;
import dev.capvm.inspect.snapshot.ThreadEntry;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.function.Consumer;

/**
 * The stacks of threads. The thread that was running comes first, as it is the one that crashed.
 */
final class BacktraceView {
  private BacktraceView() {}

  static Rows backtrace(Query query) throws ViewException {
    List<ProcessEntry> processes = new ArrayList<>(query.processesWithMemory(0));
    processes.sort(Comparator.comparing(p -> p.pid() != query.overview().currentPid()));
    int only = query.has(1) ? query.number(1, "thread", Integer.MAX_VALUE) : 0;
    if (only != 0 && query.snapshot().threads(processes.get(0)).noneMatch(t -> t.id() == only)) {
      throw new ViewException(
          query.label(processes.get(0).pid()) + " has no thread " + only, "threads lists them");
    }
    return sink -> processes.forEach(process -> list(query, process, only, sink));
  }

  private static void list(Query query, ProcessEntry process, int only, Consumer<Row> sink) {
    ProcessMemory memory = new ProcessMemory(query.snapshot(), process);
    boolean isCurrent = process.pid() == query.overview().currentPid();
    int first = isCurrent ? query.overview().currentThread() : 0;
    for (boolean wantsFirst : List.of(true, false)) {
      query
          .snapshot()
          .threads(process)
          .filter(thread -> (thread.id() == first) == wantsFirst)
          .filter(thread -> only == 0 || thread.id() == only)
          .forEachOrdered(thread -> sink.accept(row(query, process, memory, thread)));
    }
  }

  private static Row row(
      Query query, ProcessEntry owner, ProcessMemory memory, ThreadEntry thread) {
    Backtrace backtrace = memory.backtrace(thread, Backtrace.MAX_FRAMES);
    String problem = memory.code().problem().orElse(null);
    Row row =
        new Row()
            .data("pid", owner.pid())
            .data("name", owner.info().name())
            .data("thread", thread.id())
            .data("frames", backtrace.frames().stream().map(BacktraceView::row).toList())
            .data("cut", backtrace.isCut())
            .data("problem", problem)
            .cell("heading", query.label(owner.pid()) + " thread " + thread.id());
    for (String line : backtrace.lines()) {
      row.cell("line " + row.cells().size(), "  " + line);
    }
    return problem == null ? row : row.cell("problem", "  " + problem);
  }

  private static Row row(Backtrace.Frame frame) {
    return new Row()
        .data("pc", Text.hex(frame.pc()))
        .data("kind", frame.kind().name().toLowerCase(Locale.ROOT))
        .data("function", frame.function().orElse(null))
        .data("file", frame.place().map(place -> place.file().name()).orElse(null))
        .data("path", frame.place().map(place -> place.file().path()).orElse(null))
        .data("line", frame.place().map(Place::number).orElse(null));
  }
}
