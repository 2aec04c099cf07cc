package dev.capvm.debugger.engine;

import dev.capvm.inspect.trace.TraceLine;
import dev.capvm.inspect.trace.TracedCall;
import dev.capvm.inspect.trace.Tracer;
import dev.capvm.kernel.event.Event;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.stream.Stream;

/** The last lines of an execution's trace, in bounded memory. */
final class RecentTrace {
  static final int MAX_LINES = 1000;
  private static final long MAX_MESSAGE_BYTES = 16 << 20;
  private static final int LINE_BYTES = 256;

  private final Deque<TraceLine> lines = new ArrayDeque<>();
  private final Tracer tracer = new Tracer(this::keep);
  private long messageBytes;

  void on(Event event) {
    tracer.on(event);
  }

  private void keep(TraceLine line) {
    lines.add(line);
    messageBytes += messageBytes(line);
    while (lines.size() > MAX_LINES || messageBytes > MAX_MESSAGE_BYTES) {
      messageBytes -= messageBytes(lines.remove());
    }
  }

  private static long messageBytes(TraceLine line) {
    TracedCall exchange = line.exchange();
    if (exchange == null) {
      return 0;
    }
    return (long) exchange.call().message().length
        + (exchange.end() instanceof Event.Returned returned ? returned.message().length : 0);
  }

  /** An estimate of the heap that the lines take. */
  long bytes() {
    return messageBytes + (long) LINE_BYTES * lines.size();
  }

  /** The number of the newest line. */
  long count() {
    return tracer.count();
  }

  /** Oldest first. */
  List<TraceLine> lines() {
    return Stream.concat(lines.stream(), Stream.ofNullable(tracer.held())).toList();
  }
}
