package dev.capvm.tests.dist;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;

/**
 * Follows a page as a reader would. A {@code console} block is typed and its output compared, a
 * {@code c} block is saved under the name in its first line, and a {@code diff} block is an edit.
 */
final class Tutorial {
  private static final Pattern BLOCK = Pattern.compile("(?ms)^```(\\w+)\n(.*?)^```$");
  private static final Pattern TRACE_STAMP = Pattern.compile("(?m)^ *\\d+ +\\d+\\.\\d{9} ");

  private final Terminal terminal;
  private final Path state;
  private Path folder;

  Tutorial(Terminal terminal, Path home) {
    this.terminal = terminal;
    this.state = home.resolve(".state");
    this.folder = home;
  }

  /** Returns how many commands it ran. */
  int follow(Path page) throws Exception {
    int commands = 0;
    for (MatchResult block : BLOCK.matcher(Files.readString(page)).results().toList()) {
      String text = block.group(2);
      List<String> lines = text.lines().toList();
      switch (block.group(1)) {
        case "console" -> commands += type(text);
        case "c" -> Files.writeString(named(lines.get(0), "// "), text);
        case "diff" -> edit(named(lines.get(0), "--- "), lines.subList(1, lines.size()));
        default -> assertThat(text).as("the one block that is not run").startsWith("sudo apt ");
      }
    }
    return commands;
  }

  private Path named(String line, String prefix) {
    assertThat(line).startsWith(prefix);
    return folder.resolve(line.substring(prefix.length()));
  }

  private int type(String session) throws Exception {
    List<String> commands = session.lines().filter(line -> line.startsWith("$ ")).toList();
    StringBuilder script = new StringBuilder("cd \"$FOLDER\"\n");
    for (String command : commands) {
      script.append("cat <<'TYPED'\n%s\nTYPED\n%s\n".formatted(command, command.substring(2)));
    }
    script.append("printf '%s\\n' \"$PWD\" \"$PATH\" >\"$STATE\"");
    String output = terminal.with("FOLDER", folder).with("STATE", state).run(script.toString());
    assertThat(withoutStamps(output)).isEqualTo(withoutStamps(session));

    List<String> left = Files.readAllLines(state);
    folder = Path.of(left.get(0));
    terminal.with("PATH", left.get(1));
    return commands.size();
  }

  private static String withoutStamps(String text) {
    return TRACE_STAMP.matcher(text).replaceAll("LINE TIME ");
  }

  private static void edit(Path file, List<String> diff) throws Exception {
    String before = side(diff, "+");
    String text = Files.readString(file);
    assertThat(text).containsOnlyOnce(before);
    Files.writeString(file, text.replace(before, side(diff, "-")));
  }

  private static String side(List<String> diff, String without) {
    return diff.stream()
        .filter(line -> !line.startsWith(without))
        .map(line -> line.substring(1) + "\n")
        .collect(joining());
  }
}
