package dev.capvm.debugger.engine;

import dev.capvm.inspect.trace.TraceLine;
import dev.capvm.inspect.trace.TracedCall;
import dev.capvm.inspect.trace.Tracer;
import dev.capvm.kernel.event.Event;
import java.util.List;
import java.util.Objects;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The last lines of the trace, in bounded memory. */
final class RecentTrace {
  static final int MAX_LINES = 1000;
  private static final long MAX_MESSAGE_BYTES = 16 << 20;
  private static final int LINE_BYTES = 512;

  /** A ring. Its sizes are kept apart, as the oldest line has long left the host's caches. */
  private final @Nullable TraceLine[] lines = new TraceLine[MAX_LINES];

  private final int[] sizes = new int[MAX_LINES];
  private final Tracer tracer = new Tracer(this::keep);
  private int oldest;
  private int kept;
  private long messageBytes;

  void on(Event event) {
    tracer.on(event);
  }

  private void keep(TraceLine line) {
    int size = messageBytes(line);
    while (kept == MAX_LINES || (kept > 0 && messageBytes + size > MAX_MESSAGE_BYTES)) {
      messageBytes -= sizes[oldest];
      lines[oldest] = null;
      oldest = (oldest + 1) % MAX_LINES;
      kept--;
    }
    int newest = (oldest + kept++) % MAX_LINES;
    lines[newest] = line;
    sizes[newest] = size;
    messageBytes += size;
  }

  private static int messageBytes(TraceLine line) {
    TracedCall exchange = line.exchange();
    if (exchange == null) {
      return 0;
    }
    return exchange.call().message().length
        + (exchange.end() instanceof Event.Returned returned ? returned.message().length : 0);
  }

  /** An estimate of the heap that the lines take. */
  long bytes() {
    return messageBytes + (long) LINE_BYTES * kept;
  }

  /** The number of the newest line. */
  long count() {
    return tracer.count();
  }

  /** Oldest first. */
  List<TraceLine> lines() {
    Stream<TraceLine> complete =
        IntStream.range(oldest, oldest + kept)
            .mapToObj(index -> Objects.requireNonNull(lines[index % MAX_LINES]));
    return Stream.concat(complete, Stream.ofNullable(tracer.held())).toList();
  }
}
