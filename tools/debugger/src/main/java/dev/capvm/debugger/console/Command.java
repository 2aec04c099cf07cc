package dev.capvm.debugger.console;

import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * One command.
 *
 * @param usage its name, then its parameters; those in brackets may be left out
 * @param details what {@code help NAME} adds to the summary
 */
record Command(
    String usage,
    List<String> aliases,
    String summary,
    String details,
    Consumer<CommandArguments> action) {

  private static final String CONDITION = " [if CONDITION...]";

  static Command of(String usage, String summary, Consumer<CommandArguments> action) {
    return new Command(usage, List.of(), summary, "", action);
  }

  Command alias(String... names) {
    return new Command(usage, List.of(names), summary, details, action);
  }

  Command explain(String text) {
    return new Command(usage, aliases, summary, text.strip(), action);
  }

  String name() {
    return usage.split(" ", 2)[0];
  }

  /** The parameters in order, without brackets or the {@code in PROCESS} that may end them. */
  List<String> parameters() {
    return Stream.of(usage.replace(" [in PROCESS]", "").replace(CONDITION, "").split(" ", -1))
        .skip(1)
        .toList();
  }

  boolean takesCondition() {
    return usage.contains(CONDITION);
  }

  boolean takesProcess() {
    return usage.endsWith("[in PROCESS]");
  }
}
