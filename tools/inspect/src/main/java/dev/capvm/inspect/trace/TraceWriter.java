package dev.capvm.inspect.trace;

import java.io.IOException;
import java.util.List;

/** One format of trace. It writes as it goes, and remembers no more than a bounded amount. */
interface TraceWriter {
  default void begin() throws IOException {}

  void write(TraceLine line) throws IOException;

  /** Completes the document. The calls have had their first lines, and never ended. */
  default void end(List<TracedCall> unanswered) throws IOException {}
}
