package dev.capvm.debugger.console;

import java.io.IOException;
import java.nio.file.Path;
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

  private Prompt() {}

  /**
   * Reads and carries out lines until the user leaves.
   *
   * @param history where lines are kept between sessions, if anywhere
   * @param flush waits until all output is on the terminal
   */
  public static void run(Debugger debugger, @Nullable Path history, Runnable flush)
      throws IOException {
    try (Terminal terminal =
        TerminalBuilder.builder()
            .system(true)
            .systemOutput(TerminalBuilder.SystemOutput.SysErrOrSysOut)
            .dumb(true)
            .build()) {
      terminal.handle(
          Terminal.Signal.INT,
          signal -> {
            terminal.writer().println(); // After the ^C that the terminal has echoed.
            terminal.flush();
            debugger.interrupt();
          });
      LineReader reader = reader(debugger, terminal, history);
      String repeatable = "";
      while (!debugger.isFinished()) {
        flush.run();
        try {
          String typed = reader.readLine(TEXT);
          String line = typed.isBlank() ? repeatable : typed;
          repeatable = debugger.execute(line, "") && debugger.repeats(line) ? line : "";
        } catch (UserInterruptException e) {
          repeatable = ""; // Ctrl-C at the prompt drops the line.
        } catch (EndOfFileException e) {
          return;
        }
      }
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
