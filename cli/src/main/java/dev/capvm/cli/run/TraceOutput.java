package dev.capvm.cli.run;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.inspect.trace.Trace;
import dev.capvm.inspect.trace.TraceFilter;
import dev.capvm.inspect.trace.TraceFormat;
import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Ending;
import dev.capvm.schema.dynamic.Catalog;
import java.io.BufferedWriter;
import java.io.IOException;
import java.io.OutputStreamWriter;
import java.io.Writer;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Where a run's trace goes: to a file, which appears when the run ends, or to standard error. */
public final class TraceOutput implements Attachment {
  private static final int BUFFER_CHARS = 64 << 10;

  private final String name;
  private final @Nullable OutputFile file;
  private final TraceFilter filter;
  private final Session session;
  private final Trace trace;

  /** With no path, the trace goes to standard error. */
  public TraceOutput(@Nullable Path path, Catalog catalog, TraceFilter filter, Session session)
      throws RefusedException {
    this.name = path == null ? "-" : path.toString();
    this.file = path == null ? null : OutputFile.create(path, OutputFile.Access.DATA);
    this.filter = filter;
    this.session = session;
    Writer out =
        file == null
            ? new Terminal(session)
            : new BufferedWriter(new OutputStreamWriter(file.stream(), UTF_8), BUFFER_CHARS);
    try {
      this.trace = new Trace(out, TraceFormat.ofFile(name), catalog, filter, session::interrupt);
    } catch (IOException e) {
      throw failure(e);
    }
  }

  @Override
  public BootOptions attachTo(BootOptions options) {
    return options.observedBy(trace.observer());
  }

  @Override
  public void finish(@Nullable Ending ending, long clock) throws RefusedException {
    try {
      trace.finish();
    } catch (IOException e) {
      throw failure(e);
    }
    if (file != null) {
      file.commit();
    }
    for (String process : filter.unseenProcesses()) {
      session.say("capvm: --trace-process: the run had no process " + Text.quote(process));
    }
  }

  @Override
  public void close() throws RefusedException {
    if (file != null) {
      file.close();
    }
  }

  private RefusedException failure(IOException e) {
    return new RefusedException(
        name,
        "cannot be written: " + InputFile.reason(e),
        "make room, or narrow the trace with --trace-process or --trace-interface");
  }

  /** The text format writes a whole line at a time, and each keeps its place among the output. */
  private static final class Terminal extends Writer {
    private final Session session;

    Terminal(Session session) {
      this.session = session;
    }

    @Override
    public void write(char[] line, int offset, int length) {
      session.say(new String(line, offset, length));
    }

    @Override
    public void flush() {}

    @Override
    public void close() {}
  }
}
