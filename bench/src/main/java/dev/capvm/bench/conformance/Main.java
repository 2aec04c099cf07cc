package dev.capvm.bench.conformance;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;
import java.util.stream.Collectors;

/**
 * Runs the yardsticks in the checkout that its argument names, or the trials that {@code ONLY} in
 * the environment matches. It fails if a yardstick that ran whole misses its target.
 */
public final class Main {
  private final Runner capvm;
  private final Path logs;

  private Main(Path root) {
    capvm = Runner.capvm(root);
    logs = root.resolve("bench/target/conformance");
  }

  static List<Yardstick> yardsticks(Path root) throws IOException {
    Path sources = root.resolve("bench/conformance");
    return List.of(
        PythonModule.yardstick(sources),
        GoPackage.yardstick(sources, root.resolve("bench/target/go")),
        Script.yardstick(sources));
  }

  public static void main(String[] args) {
    Path root = Path.of(args[0]).toAbsolutePath().normalize();
    try {
      Pattern only = Pattern.compile(System.getenv().getOrDefault("ONLY", ""));
      System.exit(new Main(root).run(yardsticks(root), only.asPredicate()) ? 0 : 1);
    } catch (IOException | PatternSyntaxException e) {
      System.err.println("make conformance: " + e.getMessage());
      System.exit(2);
    }
  }

  private boolean run(List<Yardstick> yardsticks, Predicate<String> isChosen) throws IOException {
    boolean allMet = true;
    StringBuilder summary = new StringBuilder();
    for (Yardstick yardstick : yardsticks) {
      List<Trial> chosen =
          yardstick.trials().stream().filter(trial -> isChosen.test(trial.name())).toList();
      Score total = Score.NONE;
      for (int start = 0, end; start < chosen.size(); start = end) {
        end = Math.min(start + chosen.get(start).mostTogether(), chosen.size());
        total = total.plus(score(chosen.subList(start, end)));
      }
      if (chosen.size() == yardstick.trials().size()) {
        boolean met = total.reaches(yardstick.wantedPercent());
        allMet &= met;
        summary.append(
            "%s: %s; %d%% is %s\n"
                .formatted(
                    yardstick.title(),
                    total.describe(),
                    yardstick.wantedPercent(),
                    met ? "met" : "MISSED"));
      } else if (!chosen.isEmpty()) {
        summary.append("%s, in part: %s\n".formatted(yardstick.title(), total.describe()));
      }
    }
    if (summary.isEmpty()) {
      throw new IOException("ONLY matches no trial; docs/conformance.md gives their names");
    }
    System.out.println("\n" + summary + "The output and the failed cases are in " + logs);
    return allMet;
  }

  private Score score(List<Trial> trials) throws IOException {
    List<String> onHost = new ArrayList<>();
    for (Trial trial : trials) {
      onHost.add(hostOutput(trial));
    }
    List<String> inCapvm = capvm.runTogether(trials);
    Score total = Score.NONE;
    for (int i = 0; i < trials.size(); i++) {
      Trial trial = trials.get(i);
      Score score = Score.of(trial, onHost.get(i), inCapvm.get(i));
      write(trial, ".capvm", inCapvm.get(i));
      write(
          trial,
          ".failed",
          score.failures().stream().map(name -> name + "\n").collect(Collectors.joining()));
      System.out.printf("%-44s %s%n", trial.name(), score.describe());
      total = total.plus(score);
    }
    return total;
  }

  /** The host's output is kept until the command, its program or one of its inputs changes. */
  private String hostOutput(Trial trial) throws IOException {
    Command command = trial.command();
    StringBuilder key = new StringBuilder(command.words().toString());
    Path program = Path.of(command.words().get(0));
    key.append(program.isAbsolute() ? Files.getLastModifiedTime(program) : "");
    for (Path input : command.inputs()) {
      key.append(' ').append(Files.getLastModifiedTime(input));
    }
    key.append('\n');
    Path kept = logs.resolve(trial.name() + ".host");
    String output = Files.exists(kept) ? Files.readString(kept, ISO_8859_1) : "";
    if (!output.startsWith(key.toString()) || trial.passed(output).isEmpty()) {
      output = key + Runner.isolatedHost().run(trial);
      write(trial, ".host", output);
    }
    if (trial.passed(output).isEmpty()) {
      throw new IOException("nothing of " + trial.name() + " passes on the host; see " + kept);
    }
    return output;
  }

  private void write(Trial trial, String suffix, String text) throws IOException {
    Path file = logs.resolve(trial.name() + suffix);
    Files.createDirectories(file.getParent());
    Path partial = Files.writeString(Path.of(file + ".new"), text, ISO_8859_1);
    Files.move(partial, file, StandardCopyOption.ATOMIC_MOVE);
  }
}
