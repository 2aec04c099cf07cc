package dev.capvm.bench;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Explores {@code images/race.toml}, with this capvm and with release 0.1. */
record Explorations(CommandLines commands) {
  /** Each side gets about as much time, so that both are as far into Java's warming up. */
  private static final int OUR_RUNS = 20_000;

  private static final int RELEASE_01_RUNS = 1000;

  /** The status of an exploration that finds a failure, as these must. */
  private static final int FOUND = 1;

  Side ours() {
    return perRun(ourCommand(OUR_RUNS), OUR_RUNS);
  }

  Side release01() {
    return perRun(
        explore(commands.output().resolve("release-0.1"), RELEASE_01_RUNS), RELEASE_01_RUNS);
  }

  /** The highest resident set of an exploration, in bytes. */
  Series peak(int runs) throws IOException {
    List<String> command = new ArrayList<>(List.of("/usr/bin/time", "--format", "peak %M"));
    command.addAll(ourCommand(runs));
    Matcher peak = Pattern.compile("(?m)^peak (\\d+)").matcher(outputOf(command, runs));
    if (!peak.find()) {
      throw new BenchException("GNU time gave no peak");
    }
    return Series.of(1024 * Double.parseDouble(peak.group(1)));
  }

  private List<String> ourCommand(int runs) {
    List<String> command = new ArrayList<>(explore(commands.root(), runs));
    command.addAll(List.of("--save", commands.output().resolve("failures").toString()));
    return command;
  }

  private static List<String> explore(Path checkout, int runs) {
    String race = checkout.resolve("images/race.toml").toString();
    return List.of(checkout.resolve("bin/capvm").toString(), "explore", race, "--runs", "" + runs);
  }

  private static Side perRun(List<String> command, int runs) {
    return () ->
        () -> {
          long start = System.nanoTime();
          outputOf(command, runs);
          return new Side.Sample((double) (System.nanoTime() - start) / runs, 1);
        };
  }

  private static String outputOf(List<String> command, int runs) throws IOException {
    try (ChildProcess child = new ChildProcess(command)) {
      String output = child.finish(FOUND);
      if (!output.contains("bank exits with 1") || !output.contains("\n" + runs + " runs in ")) {
        throw new BenchException(String.join(" ", command) + " missed the race\n" + output);
      }
      return output;
    }
  }
}
