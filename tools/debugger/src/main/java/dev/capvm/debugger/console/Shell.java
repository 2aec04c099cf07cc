package dev.capvm.debugger.console;

import dev.capvm.debugger.engine.DebugException;
import dev.capvm.debugger.engine.Engine;
import dev.capvm.schema.dynamic.Catalog;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;

/** A set of commands under headings: finds the one that a line names, and explains them all. */
public final class Shell {
  private static final int USAGE_COLUMNS = 30;

  private final Map<String, List<Command>> sections = new LinkedHashMap<>();
  private final Map<String, Command> byName = new LinkedHashMap<>();
  private final Consumer<String> out;

  Shell(Consumer<String> out) {
    this.out = out;
  }

  /** The commands that only look, for a debugger that does its own moving. */
  public static Shell forLooking(Engine engine, Catalog catalog, Host host) {
    Shell shell = new Shell(host::say);
    NameResolver names = new NameResolver(engine, catalog);
    shell.add("One thread", List.of(new CodeCommands(engine, names, host::say).backtraceCommand()));
    shell.add("The machine", new InspectionCommands(engine, names, catalog, host).commands());
    shell.add("Other", List.of(shell.help()));
    return shell;
  }

  void add(String heading, List<Command> commands) {
    sections.computeIfAbsent(heading, key -> new ArrayList<>()).addAll(commands);
    for (Command command : commands) {
      byName.put(command.name(), command);
      command.aliases().forEach(alias -> byName.put(alias, command));
    }
  }

  /**
   * Carries out a line. One that is blank or starts with {@code #} does nothing.
   *
   * @throws DebugException with a hint, if it cannot
   */
  public void execute(String line) {
    String[] parts = line.strip().split("\\s+", 2);
    if (!parts[0].isEmpty() && !parts[0].startsWith("#")) {
      Command command = command(parts[0]);
      command.action().accept(new CommandArguments(command, parts.length == 1 ? "" : parts[1]));
    }
  }

  /** The command with a name or an alias, or the only one that starts so. */
  Optional<Command> find(String word) {
    List<String> longer = new ArrayList<>(startingWith(word));
    // The start of "step" does not mean "step-line".
    List.copyOf(longer).forEach(name -> longer.remove(name + "-line"));
    return Optional.ofNullable(
        byName.get(byName.containsKey(word) || longer.size() != 1 ? word : longer.get(0)));
  }

  private Command command(String word) {
    return find(word).orElseThrow(() -> refusal(word));
  }

  private DebugException refusal(String word) {
    Optional<String> advice = GdbEquivalents.advice(word, byName.keySet());
    if (advice.isPresent()) {
      return new DebugException(
          "unknown command " + CommandArguments.quote(word) + "\n  " + advice.get());
    }
    List<String> longer = startingWith(word);
    return longer.isEmpty()
        ? CommandArguments.unknown("command", word, names(), "help lists the commands")
        : new DebugException(
            CommandArguments.quote(word) + " could be " + String.join(" or ", longer));
  }

  private List<String> startingWith(String word) {
    return names().stream().filter(name -> name.startsWith(word)).toList();
  }

  List<String> names() {
    return sections.values().stream().flatMap(List::stream).map(Command::name).toList();
  }

  Command help() {
    return Command.of("help [COMMAND]", "list the commands, or explain one", this::help)
        .alias("h", "?");
  }

  private void help(CommandArguments arguments) {
    if (arguments.has(0)) {
      Command command = command(arguments.get(0));
      String aliases =
          command.aliases().isEmpty() ? "" : "\nAlso: " + String.join(", ", command.aliases());
      String text = (command.summary() + "\n" + command.details()).strip() + aliases;
      out.accept(command.usage() + "\n" + text.indent(2).stripTrailing());
      return;
    }
    sections.forEach(
        (heading, commands) -> {
          out.accept(heading);
          for (Command command : commands) {
            String usage = command.usage().replace(" [in PROCESS]", "");
            String padding = " ".repeat(Math.max(1, USAGE_COLUMNS - usage.length()));
            out.accept("  " + usage + padding + command.summary());
          }
        });
    if (byName.values().stream().anyMatch(Command::takesProcess)) {
      out.accept("Points, memory and code take a final \"in PROCESS\". Names do for pids.");
    }
  }
}
