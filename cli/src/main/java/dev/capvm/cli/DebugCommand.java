package dev.capvm.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.cli.host.Streams;
import dev.capvm.cli.run.Debugging;
import dev.capvm.cli.run.Session;
import dev.capvm.cli.run.Worker;
import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.debugger.console.Debugger;
import dev.capvm.debugger.console.Host;
import dev.capvm.debugger.console.Prompt;
import dev.capvm.debugger.engine.DebugException;
import dev.capvm.kernel.Ending;
import dev.capvm.replay.BootPlan;
import dev.capvm.schema.dynamic.Catalog;
import java.io.BufferedInputStream;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
    name = "debug",
    description = "Boot a system or one program under the debugger, which steps both ways.",
    footer = {
      "%nCommands come from the terminal, a pipe or a script; help lists them.",
      "Exits with 0, or with 125 if a command of a pipe or script was refused."
    })
final class DebugCommand implements Callable<Integer> {
  private static final int MAX_SCRIPT_BYTES = 16 << 20;
  private static final int MAX_LINE_BYTES = 64 << 10;

  private final Streams streams;
  private final Interrupts interrupts;

  @Mixin private final TargetArguments target = new TargetArguments();
  @Mixin private final BootFlags flags = new BootFlags();
  @Mixin private final TimeoutFlag timeout = new TimeoutFlag();

  @Option(
      names = "--script",
      paramLabel = "FILE",
      description = "Take commands from a file, and leave standard input to the guests.")
  private @Nullable Path script;

  @Option(
      names = "--goto",
      paramLabel = "POINT",
      description = "Start at a line of the trace, a time such as 0.002s, or the end.")
  private @Nullable String start;

  DebugCommand(Streams streams, Interrupts interrupts) {
    this.streams = streams;
    this.interrupts = interrupts;
  }

  @Override
  public Integer call() throws RefusedException {
    InputStream commands =
        script == null
            ? new BufferedInputStream(streams.in())
            : new ByteArrayInputStream(InputFile.read(script, MAX_SCRIPT_BYTES));
    BootPlan plan = flags.apply(target.load(streams)).at(streams.terminals());
    Catalog catalog = plan.catalog();
    try (Session session = new Session(streams);
        Worker worker = new Worker(session)) {
      Host host = new Host(session::say, Debugging.dumper());
      Debugger debugger = new Debugger(plan, session.console(), script != null, catalog, host);
      worker.closeWith(debugger::close);
      session.onStop(debugger::abandon);
      if (script != null) {
        interrupts.onInterrupt(session::interrupt);
      }
      timeout.applyTo(session);
      boolean allDone = worker.run(() -> converse(debugger, commands, session)).orElse(false);
      session.flush();
      if (session.isStopped()) {
        return session.finish(new Ending.Interrupted(), plan.image());
      }
      return allDone ? ExitCodes.OK : ExitCodes.REFUSED;
    } catch (DebugException cannotBoot) {
      throw new RefusedException(String.valueOf(cannotBoot.getMessage()));
    }
  }

  /** Takes commands until there are no more. Says whether none of a pipe or script was refused. */
  private boolean converse(Debugger debugger, InputStream commands, Session session)
      throws RefusedException {
    if (script != null || !streams.interactive()) {
      boolean begun = begin(debugger);
      return batch(debugger, commands, session) && begun;
    }
    session.say(
        "To follow a call: catch ipc, continue, step, reverse-step. Tab completes; see help.");
    boolean begun = begin(debugger);
    try {
      Prompt.run(debugger, historyFile(), session::flush, session::interrupt);
    } catch (IOException e) {
      throw new RefusedException("the terminal", "cannot be used: " + InputFile.reason(e), "");
    }
    return begun;
  }

  /** Shows where the run stands at first, and says whether {@code --goto} could be followed. */
  private boolean begin(Debugger debugger) {
    if (start != null) {
      return debugger.execute("goto " + start, "--goto: ");
    }
    debugger.greet();
    return true;
  }

  /** Echoes each command, so that the output reads as a session. Says whether none was refused. */
  private boolean batch(Debugger debugger, InputStream commands, Session session)
      throws RefusedException {
    String source = script == null ? "standard input" : script.toString();
    boolean allDone = true;
    for (int number = 1; !debugger.isFinished(); number++) {
      session.flush(); // Whoever is at the other end of a pipe may be waiting for it.
      String line = readLine(commands, source + ":" + number);
      if (line == null) {
        break;
      } else if (!line.isBlank() && !line.strip().startsWith("#")) {
        session.say(Prompt.TEXT + Text.safe(line.strip()));
        allDone &= debugger.execute(line, Text.safe(source) + ":" + number + ": ");
      }
    }
    return allDone;
  }

  private static @Nullable String readLine(InputStream in, String place) throws RefusedException {
    ByteArrayOutputStream line = new ByteArrayOutputStream();
    try {
      int next = in.read();
      for (; next >= 0 && next != '\n'; next = in.read()) {
        if (line.size() == MAX_LINE_BYTES) {
          throw new RefusedException(
              place, "the line is longer than 64 KiB", "give one command on each line");
        }
        line.write(next);
      }
      return next < 0 && line.size() == 0 ? null : line.toString(UTF_8).stripTrailing();
    } catch (IOException e) {
      throw new RefusedException(place, "cannot be read: " + InputFile.reason(e), "");
    }
  }

  /** Where the XDG base directory specification puts it; nowhere if that cannot be written. */
  private static @Nullable Path historyFile() {
    String state = System.getenv().getOrDefault("XDG_STATE_HOME", "");
    String home = System.getenv().getOrDefault("HOME", System.getProperty("user.home"));
    Path folder =
        (state.isEmpty() ? Path.of(home, ".local", "state") : Path.of(state)).resolve("capvm");
    try {
      return Files.isWritable(Files.createDirectories(folder)) ? folder.resolve("history") : null;
    } catch (IOException e) {
      return null;
    }
  }
}
