package dev.capvm.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.common.text.Text;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.replay.explore.Failure;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.Collectors;

/** Spells the shell command that repeats a failure of one target. */
record Reproduction(Path target, List<String> args) {
  String command(Failure failure) {
    // The bound changes nothing in a run that ends.
    Conditions conditions =
        failure.kind() == Failure.Kind.ENDLESS
            ? failure.conditions()
            : failure.conditions().withMaxTime(Conditions.UNLIMITED);
    String file = target.toString();
    List<String> words =
        new ArrayList<>(List.of("capvm", "run", file.startsWith("-") ? "./" + file : file));
    words.addAll(conditions.flags());
    if (!args.isEmpty()) {
      words.add("--");
      words.addAll(args);
    }
    return words.stream().map(Reproduction::quote).collect(Collectors.joining(" "))
        + (failure.readsInput() ? " </dev/null" : "");
  }

  private static String quote(String word) {
    if (Text.safe(word).equals(word)) {
      return Text.shellWord(word);
    }
    return "$'" + HexFormat.of().withPrefix("\\x").formatHex(word.getBytes(UTF_8)) + "'";
  }
}
