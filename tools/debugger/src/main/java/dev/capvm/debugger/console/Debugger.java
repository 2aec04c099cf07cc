package dev.capvm.debugger.console;

import dev.capvm.debugger.engine.DebugException;
import dev.capvm.debugger.engine.Engine;
import dev.capvm.inspect.report.Crash;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.replay.BootPlan;
import dev.capvm.schema.dynamic.Catalog;
import java.nio.file.Path;
import java.util.Collection;
import java.util.List;

/** The console of {@code capvm debug}, apart from where its lines come from. */
public final class Debugger implements AutoCloseable {
  private final Engine engine;
  private final Host host;
  private final NameResolver names;
  private final BreakpointCommands points;
  private final ExecutionCommands moves;
  private final Shell shell;
  private volatile boolean finished;
  private volatile boolean executing;

  /**
   * Boots, and stops before the first instruction.
   *
   * @param guestsMayRead whether {@code console} has input for the guests, or only carries output
   */
  public Debugger(
      BootPlan plan, ConsoleDevice console, boolean guestsMayRead, Catalog catalog, Host host) {
    TypedInput input = new TypedInput(console, guestsMayRead);
    this.host = host;
    engine = new Engine(plan, input, List.of());
    engine.listen(
        event ->
            Crash.of(engine.kernel(), event, engine.programs())
                .ifPresent(crash -> crash.writeUnwrittenOutput(console)));
    names = new NameResolver(engine, catalog);
    points = new BreakpointCommands(engine, names, catalog, host::say);
    CodeCommands code = new CodeCommands(engine, names, host::say);
    InspectionCommands inspection = new InspectionCommands(engine, names, catalog, host);
    moves = new ExecutionCommands(engine, points, code, catalog, host::say);

    shell = new Shell(host::say);
    shell.add("Moving", moves.commands());
    SourceFiles files = new SourceFiles(sourceFolders(plan));
    shell.add(
        "Source", new SourceCommands(engine, names, files, moves::report, host::say).commands());
    shell.add("Stopping", points.commands());
    shell.add("One thread", code.commands());
    shell.add("One thread", List.of(inspection.memory()));
    shell.add("The machine", inspection.commands());
    shell.add("Changing the run", new EditCommands(engine, names, input, host::say).commands());
    shell.add(
        "Other",
        List.of(
            shell.help(),
            Command.of("quit", "leave; so does Ctrl-D", unused -> finished = true)
                .alias("q", "exit")));
  }

  /** The built-in programs name their sources from the root of a checkout. */
  private static List<Path> sourceFolders(BootPlan plan) {
    return List.of(
        Path.of(""),
        plan.target().resolveSibling(""),
        Path.of(System.getProperty("capvm.home", "")));
  }

  /** Says where the run stands. */
  public void greet() {
    moves.report(List.of());
  }

  /**
   * Carries out a line, and says whether it could.
   *
   * @param place what a refusal starts with, such as "script:3: "
   */
  public boolean execute(String line, String place) {
    engine.forgetInterrupt();
    executing = true;
    try {
      if (!finished) {
        shell.execute(line);
      }
      return true;
    } catch (DebugException e) {
      host.say(place + e.getMessage());
      return false;
    } finally {
      executing = false;
    }
  }

  /** The words that may follow those of an unfinished line. */
  Collection<String> completions(List<String> before) {
    if (before.isEmpty()) {
      return shell.names();
    }
    Command command = shell.find(before.get(0)).orElse(null);
    int index = before.size() - 1;
    if (command == null) {
      return List.of();
    } else if (command.takesProcess() && before.get(index).equals("in")) {
      return names.processes();
    } else if (index >= command.parameters().size()) {
      return command.takesProcess() && !before.contains("in") ? List.of("in") : List.of();
    }
    return switch (command.parameters().get(index).replaceAll("[\\[\\]]", "")) {
      case "PROCESS", "PID" -> names.processes();
      case "WHERE", "ADDRESS" -> names.symbols();
      case "EVENT" -> points.events();
      case "REGISTER" -> NameResolver.registers();
      case "COMMAND" -> shell.names();
      case "POINT" -> List.of("start", "end");
      default -> List.of();
    };
  }

  /** Whether an empty line repeats this one, as it does in GDB. */
  boolean repeats(String line) {
    return shell
        .find(line.strip().split("\\s+", 2)[0])
        .filter(command -> command.name().matches("(reverse-)?(step|next)(-line)?"))
        .isPresent();
  }

  /** Stops the move in progress. Any thread may call this. */
  public void interrupt() {
    engine.interrupt();
  }

  /** Whether a command has yet to notice an interrupt. Any thread may call this. */
  boolean isSlowToStop() {
    return executing && engine.isInterrupted();
  }

  /** Stops the move in progress, and takes no more commands. Any thread may call this. */
  public void abandon() {
    finished = true;
    engine.interrupt();
  }

  public boolean isFinished() {
    return finished;
  }

  @Override
  public void close() {
    engine.close();
  }
}
