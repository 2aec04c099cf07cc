package dev.capvm.cli;

import dev.capvm.cli.run.Debugging;
import dev.capvm.cli.run.Session;
import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.debugger.engine.DebugException;
import dev.capvm.debugger.engine.Engine;
import dev.capvm.debugger.engine.Stop;
import dev.capvm.debugger.gdb.GdbServer;
import dev.capvm.inspect.trace.Catalogs;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.replay.BootPlan;
import dev.capvm.replay.rules.Violation;
import dev.capvm.schema.abi.Console;
import dev.capvm.schema.dynamic.Catalog;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** {@code --gdb PORT}: a run that GDB drives. */
final class GdbFlag {
  private static final int MAX_PORT = 65_535;
  private static final long PATIENCE_NANOSECONDS = 50_000_000;

  @Option(
      names = "--gdb",
      paramLabel = "PORT",
      description = "Wait for GDB on this port of 127.0.0.1, or on any free one for 0.")
  private @Nullable Integer port;

  boolean isGiven() {
    return port != null;
  }

  /** Takes the port, so that a busy one is refused before anything runs. */
  GdbServer listen() throws RefusedException {
    int number = Objects.requireNonNull(port);
    if (number < 0 || number > MAX_PORT) {
      throw new RefusedException("--gdb", number + " is not a port", "give one from 0 to 65535");
    }
    try {
      return new GdbServer(number);
    } catch (IOException e) {
      throw new RefusedException(
          "--gdb",
          "cannot listen on port " + number + ": " + InputFile.reason(e),
          "give another, or 0 for any that is free");
    }
  }

  /** Boots, with a console that never keeps GDB's Ctrl-C waiting for a person to type. */
  static Engine boot(BootPlan plan, Session session, List<Observer> listeners)
      throws RefusedException {
    ConsoleDevice host = session.console();
    ConsoleDevice impatient =
        new ConsoleDevice() {
          @Override
          public void write(Console.Stream stream, byte[] bytes) {
            host.write(stream, bytes);
          }

          @Override
          public byte @Nullable [] read(Request request, long now, long idleNanoseconds) {
            return host.read(
                request, now, idleNanoseconds == FOREVER ? PATIENCE_NANOSECONDS : idleNanoseconds);
          }
        };
    try {
      return new Engine(plan, impatient, listeners);
    } catch (DebugException e) {
      throw new RefusedException(String.valueOf(e.getMessage()));
    }
  }

  /** Lets GDB drive the run, and then finishes it. */
  static Ending serve(GdbServer server, Engine engine, Path target, Session session)
      throws RefusedException {
    Catalog catalog = Catalogs.of(target, engine.kernel().image());
    engine.listen(event -> session.reportCrash(engine.kernel(), event));
    session.onStop(server::close);
    session.say("capvm: waiting for GDB; attach with\n  " + command(server));
    try {
      for (Stop stop : server.run(engine, catalog, Debugging.dumper())) {
        if (stop instanceof Stop.LimitReached limit) {
          session.limitReached(limit.status(), limit.message());
        }
      }
    } catch (IOException e) {
      throw new RefusedException("--gdb", "cannot accept GDB: " + InputFile.reason(e), "");
    }
    Violation broken = engine.violation();
    if (broken != null) {
      // GDB may have let the run go on to a clean end, which must not pass for one.
      session.limitReached(ExitCodes.RULE_BROKEN, "capvm: " + broken.report());
    }
    return Objects.requireNonNullElse(engine.kernel().ending(), new Ending.Interrupted());
  }

  /** The built-in programs name their sources from the root of a checkout, if this is one. */
  private static String command(GdbServer server) {
    String home = System.getProperty("capvm.home", "");
    String sources =
        !home.isEmpty() && Files.isDirectory(Path.of(home, "userland"))
            ? " -d '" + Text.safe(home).replace("'", "'\\''") + "'"
            : "";
    return "gdb -q"
        + sources
        + " -ex 'set breakpoint pending on' -ex 'set schedule-multiple on' -ex 'target remote "
        + server.address()
        + "'";
  }
}
