package dev.capvm.debugger.console;

import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jline.reader.Candidate;
import org.jline.reader.EndOfFileException;
import org.jline.reader.LineReader;
import org.jline.reader.LineReaderBuilder;
import org.jline.reader.UserInterruptException;
import org.jline.reader.impl.DefaultParser;
import org.jline.terminal.Terminal;
import org.jline.terminal.TerminalBuilder;
import org.jspecify.annotations.Nullable;

/** Feeds a debugger from the terminal, with history and completion. Only this class loads JLine. */
public final class Prompt {
  public static final String TEXT = "(capvm) ";

  private static final long PATIENCE_MILLIS = 250;

  private final Debugger debugger;
  private final Terminal terminal;
  private final Runnable leave;
  private volatile boolean hasOfferedToLeave;

  private Prompt(Debugger debugger, Terminal terminal, Runnable leave) {
    this.debugger = debugger;
    this.terminal = terminal;
    this.leave = leave;
  }

  /**
   * Reads and carries out lines until the user leaves.
   *
   * @param history where lines are kept between sessions, if anywhere
   * @param flush waits until all output is on the terminal
   * @param leave ends capvm, even while the kernel is in a long step
   */
  public static void run(Debugger debugger, @Nullable Path history, Runnable flush, Runnable leave)
      throws IOException {
    try (Terminal terminal =
        TerminalBuilder.builder()
            .system(true)
            .systemOutput(TerminalBuilder.SystemOutput.SysErrOrSysOut)
            .dumb(true)
            .build()) {
      Prompt prompt = new Prompt(debugger, terminal, leave);
      terminal.handle(Terminal.Signal.INT, signal -> prompt.interrupt());
      LineReader reader = reader(debugger, terminal, history);
      String repeatable = "";
      while (!debugger.isFinished()) {
        flush.run();
        try {
          String typed = reader.readLine(TEXT);
          String line = typed.isBlank() ? repeatable : typed;
          prompt.hasOfferedToLeave = false;
          repeatable = debugger.execute(line, "") && debugger.repeats(line) ? line : "";
        } catch (UserInterruptException e) {
          repeatable = ""; // Ctrl-C at the prompt drops the line.
        } catch (EndOfFileException e) {
          return;
        }
      }
    }
  }

  /** There is no machine to look at in the middle of a step, so the choice is to wait or leave. */
  private void interrupt() {
    terminal.writer().println(); // After the ^C that the terminal has echoed.
    terminal.flush();
    if (hasOfferedToLeave && debugger.isSlowToStop()) {
      leave.run();
      return;
    }
    debugger.interrupt();
    CompletableFuture.delayedExecutor(PATIENCE_MILLIS, TimeUnit.MILLISECONDS, Runnable::run)
        .execute(this::offerToLeave);
  }

  private void offerToLeave() {
    if (debugger.isSlowToStop()) {
      hasOfferedToLeave = true;
      terminal.writer().println("stopping once a long request is done; Ctrl-C again leaves capvm");
      terminal.flush();
    }
  }

  private static LineReader reader(Debugger debugger, Terminal terminal, @Nullable Path history) {
    LineReaderBuilder builder =
        LineReaderBuilder.builder()
            .appName("capvm")
            .terminal(terminal)
            .parser(new DefaultParser().escapeChars(null))
            .option(LineReader.Option.DISABLE_EVENT_EXPANSION, true)
            .option(LineReader.Option.INSERT_TAB, false)
            .completer(
                (reader, line, candidates) ->
                    debugger.completions(line.words().subList(0, line.wordIndex())).stream()
                        .filter(word -> word.startsWith(line.word()))
                        .forEach(word -> candidates.add(new Candidate(word))));
    return (history == null ? builder : builder.variable(LineReader.HISTORY_FILE, history)).build();
  }
}
