package dev.capvm.inspect.trace;

import dev.capvm.kernel.event.Observer;
import dev.capvm.schema.dynamic.Catalog;
import java.io.IOException;
import java.io.Writer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The trace of one boot, on its way to a file or a terminal. */
public final class Trace {
  private final Writer out;
  private final TraceWriter writer;
  private final TraceFilter filter;
  private final Runnable whenBroken;
  private final Tracer tracer = new Tracer(this::write);
  private @Nullable IOException failure;

  /**
   * Begins the document. An observer may not throw, so a later failure to write calls {@code
   * whenBroken}, and comes out of {@link #finish}.
   */
  public Trace(
      Writer out, TraceFormat format, Catalog catalog, TraceFilter filter, Runnable whenBroken)
      throws IOException {
    this.out = out;
    this.writer = format.writer(out, new TraceFormatter(catalog));
    this.filter = filter;
    this.whenBroken = whenBroken;
    writer.begin();
  }

  public Observer observer() {
    return tracer;
  }

  /** Completes the document, however the run ended. */
  public void finish() throws IOException {
    List<TracedCall> unanswered = tracer.finish();
    if (failure != null) {
      throw failure;
    }
    writer.end(
        unanswered.stream()
            .filter(call -> filter.accepts(new TraceLine(call.line(), call.call(), call)))
            .toList());
    out.flush();
  }

  private void write(TraceLine line) {
    if (failure == null && filter.accepts(line)) {
      try {
        writer.write(line);
      } catch (IOException e) {
        failure = e;
        whenBroken.run();
      }
    }
  }
}
