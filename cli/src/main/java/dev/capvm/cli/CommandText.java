package dev.capvm.cli;

import dev.capvm.common.text.Text;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Collectors;

/** Spells a command line of capvm for a user to paste into a shell. */
final class CommandText {
  private CommandText() {}

  static String of(String command, Path target, List<String> flags) {
    return "capvm " + command + " " + file(target) + words(flags);
  }

  /** The guest's arguments, which come last. */
  static String arguments(List<String> args) {
    return args.isEmpty() ? "" : " --" + words(args);
  }

  /** A path that no command takes for a flag. */
  static String file(Path file) {
    String path = file.toString();
    return Text.shellWord(path.startsWith("-") ? "./" + path : path);
  }

  private static String words(List<String> words) {
    return words.stream().map(word -> " " + Text.shellWord(word)).collect(Collectors.joining());
  }
}
