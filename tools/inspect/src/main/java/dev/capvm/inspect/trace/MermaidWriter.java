package dev.capvm.inspect.trace;

import dev.capvm.common.text.Text;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ProcessInfo;
import java.io.IOException;
import java.io.Writer;
import java.util.UUID;

/** A Mermaid sequence diagram, with a column for each process and one for the kernel. */
final class MermaidWriter implements TraceWriter {
  /** The longest label widens every gap that it spans. */
  private static final int MAX_LABEL = 100;

  /** The ASCII that means nothing to Mermaid, nor to the HTML that it makes. */
  private static final String PLAIN_PUNCTUATION = " .,()[]=_-/'\"+!?";

  private static final String KERNEL = "kernel";

  private final Writer out;
  private final TraceFormatter formatter;
  private final LruMap<UUID, String> columns = new LruMap<>();
  private long columnCount;
  private boolean hasKernel;

  MermaidWriter(Writer out, TraceFormatter formatter) {
    this.out = out;
    this.formatter = formatter;
  }

  @Override
  public void begin() throws IOException {
    out.write("sequenceDiagram\n");
  }

  @Override
  public void write(TraceLine line) throws IOException {
    String process = column(line.event().process());
    TracedCall exchange = line.exchange();
    if (exchange == null) {
      String phrase = formatter.describe(line).phrase();
      statement("Note over " + process, line, TraceFormatter.thread(line.event()), phrase);
      return;
    }
    Event.Called call = exchange.call();
    boolean begins = line.event() instanceof Event.Called;
    String note = begins ? formatter.note(call) : null;
    if (note != null) {
      statement("Note over " + process, line, call.thread(), note);
      return;
    }
    String callee = exchange.server() == null ? kernel() : column(exchange.server());
    if (begins) {
      statement(process + "->>" + callee, line, call.thread(), formatter.request(call));
    }
    CallEnding outcome = formatter.outcome(exchange);
    if (outcome != null) {
      String arrow = outcome instanceof CallEnding.Results ? "-->>" : "--x";
      String text = (begins ? "" : formatter.method(call) + " = ") + outcome.text();
      statement(callee + arrow + process, line, call.thread(), text);
    }
  }

  private void statement(String head, TraceLine line, int thread, String text) throws IOException {
    String label = line.number() + (thread > 1 ? " (thread " + thread + ") " : " ") + text;
    out.write("  " + head + ": " + escape(label) + "\n");
  }

  private String column(ProcessInfo process) throws IOException {
    String id = columns.get(process.guid());
    if (id == null) {
      id = "p" + ++columnCount;
      columns.put(process.guid(), id);
      out.write("  participant " + id + " as " + escape(TraceFormatter.who(process, 1)) + "\n");
    }
    return id;
  }

  private String kernel() throws IOException {
    if (!hasKernel) {
      hasKernel = true;
      out.write("  participant " + KERNEL + "\n");
    }
    return KERNEL;
  }

  private static String escape(String text) {
    int[] points = Text.safe(text).codePoints().limit(MAX_LABEL + 1).toArray();
    StringBuilder label = new StringBuilder();
    for (int i = 0; i < points.length; i++) {
      int point = i == MAX_LABEL ? '…' : points[i];
      if (point > 0x7f
          || Character.isLetterOrDigit(point)
          || PLAIN_PUNCTUATION.indexOf(point) >= 0) {
        label.appendCodePoint(point);
      } else {
        label.append('#').append(point).append(';');
      }
    }
    return label.toString();
  }
}
