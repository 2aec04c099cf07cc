package dev.capvm.cli;

import static java.util.stream.Collectors.joining;

import dev.capvm.cli.host.Streams;
import dev.capvm.common.ExitCodes;
import dev.capvm.common.text.Text;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import java.util.function.Supplier;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.Parameters;

/**
 * Generates completion scripts from the commands themselves. Picocli's generator has no zsh form
 * with descriptions, so both shells are written here from one reading of the commands.
 */
@Command(name = "completion", description = "Print the completion script for a shell.")
final class CompletionCommand implements Callable<Integer> {
  enum Shell {
    BASH,
    ZSH
  }

  private final Streams streams;
  private final Supplier<CommandLine> everyCommand;

  @Parameters(paramLabel = "SHELL", description = "bash or zsh.")
  private Shell shell = Shell.BASH;

  CompletionCommand(Streams streams, Supplier<CommandLine> everyCommand) {
    this.streams = streams;
    this.everyCommand = everyCommand;
  }

  @Override
  public Integer call() throws IOException {
    CommandSpec root = everyCommand.get().getCommandSpec();
    streams.print(shell == Shell.BASH ? bash(root) : zsh(root));
    return ExitCodes.OK;
  }

  private static String bash(CommandSpec root) {
    List<String> cases = new ArrayList<>();
    for (CommandSpec command : commands(root)) {
      for (OptionSpec option : options(command)) {
        if (option.arity().min() > 0) {
          String patterns =
              Arrays.stream(option.names())
                  .map(name -> command.name() + ":" + name + ":*")
                  .collect(joining(" | "));
          String action = isFile(option) ? "" : "words='" + choices(option) + "' files= ";
          cases.add("    " + patterns + ") " + action + ";;");
        }
      }
      cases.add("    %s:*:-*) words='%s' ;;".formatted(command.name(), optionNames(command)));
      if (!operands(command).isEmpty()) {
        cases.add("    %s:*) words='%s' files= ;;".formatted(command.name(), operands(command)));
      }
    }
    return """
    # Completion for bash, written by: capvm completion bash
    _capvm() {
      local typed=${COMP_WORDS[COMP_CWORD]} command=${COMP_WORDS[1]} words= files=yes
      [[ $COMP_CWORD -gt 1 ]] || command=
      # What follows -- belongs to the guest.
      [[ " ${COMP_WORDS[*]:0:COMP_CWORD} " != *" -- "* ]] || command=--
      case $command:${COMP_WORDS[COMP_CWORD - 1]}:$typed in
        :*:-*) words='%s' ;;
        :*) words='%s' files= ;;
    %s
      esac
      [[ $files ]] || compopt +o default 2>/dev/null
      mapfile -t COMPREPLY < <(compgen -W "$words" -- "$typed")
    }
    complete -o default -F _capvm capvm\
    """
        .formatted(
            optionNames(root),
            String.join(" ", root.subcommands().keySet()),
            String.join("\n", cases));
  }

  private static String zsh(CommandSpec root) {
    List<String> names = new ArrayList<>();
    List<String> cases = new ArrayList<>();
    for (CommandSpec command : commands(root)) {
      String summary = String.join(" ", command.usageMessage().description());
      names.add("  " + Text.shellWord(command.name() + ":" + summary));
      String operands = operands(command);
      String rest = operands.isEmpty() ? "*:file:_files" : "*:value:(" + operands + ")";
      cases.add(
          "  %s) _arguments -S %s '%s' ;;".formatted(command.name(), zshOptions(command), rest));
    }
    return """
    #compdef capvm
    # Completion for zsh, written by: capvm completion zsh
    local -a subcommands=(
    %s
    )
    if (( CURRENT == 2 )); then
      _arguments %s '1:command:{_describe command subcommands}'
      return
    fi
    shift words
    (( CURRENT-- ))
    case $words[1] in
    %s
    esac\
    """
        .formatted(String.join("\n", names), zshOptions(root), String.join("\n", cases));
  }

  private static String zshOptions(CommandSpec command) {
    List<String> specs = new ArrayList<>();
    for (OptionSpec option : options(command)) {
      String help = String.join(" ", option.description()).replaceAll("[\\[\\]:\\\\]", "\\\\$0");
      String choices = choices(option);
      String action = isFile(option) ? "_files" : choices.isEmpty() ? " " : "(" + choices + ")";
      String value = ":" + option.paramLabel().replace(":", "\\:") + ":" + action;
      String tail = "[" + help + "]" + value.repeat(option.arity().min());
      for (String name : option.names()) {
        specs.add(Text.shellWord((option.isMultiValue() ? "*" : "") + name + tail));
      }
    }
    return String.join(" \\\n    ", specs);
  }

  private static List<CommandSpec> commands(CommandSpec root) {
    return root.subcommands().values().stream().map(CommandLine::getCommandSpec).toList();
  }

  private static List<OptionSpec> options(CommandSpec command) {
    return command.options().stream().filter(option -> !option.hidden()).toList();
  }

  private static String optionNames(CommandSpec command) {
    return options(command).stream().map(OptionSpec::longestName).collect(joining(" "));
  }

  /** The words that a command's first operand can be, if they are a fixed set. */
  private static String operands(CommandSpec command) {
    return command.positionalParameters().stream()
        .findFirst()
        .map(CompletionCommand::choices)
        .orElse("");
  }

  private static boolean isFile(ArgSpec argument) {
    return Arrays.asList(argument.auxiliaryTypes()).contains(Path.class);
  }

  private static String choices(ArgSpec argument) {
    Iterable<String> candidates = argument.completionCandidates();
    return candidates == null ? "" : String.join(" ", candidates).toLowerCase(Locale.ROOT);
  }
}
