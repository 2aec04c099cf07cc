package dev.capvm.bench.conformance;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** Of the cases that pass on the host, how many there are, and those that fail in capvm. */
record Score(int cases, List<String> failures) {
  static final Score NONE = new Score(0, List.of());

  static Score of(Trial trial, String hostOutput, String capvmOutput) {
    Map<String, String> wanted = trial.passed(hostOutput);
    Map<String, String> got = trial.passed(capvmOutput);
    return new Score(
        wanted.size(),
        wanted.entrySet().stream()
            .filter(result -> !result.getValue().equals(got.get(result.getKey())))
            .map(Map.Entry::getKey)
            .toList());
  }

  Score plus(Score other) {
    List<String> both = new ArrayList<>(failures);
    both.addAll(other.failures);
    return new Score(cases + other.cases, both);
  }

  int passes() {
    return cases - failures.size();
  }

  boolean reaches(int percent) {
    return 100L * passes() >= (long) percent * cases;
  }

  /** The percentage is rounded down, so that 100% means all. */
  String describe() {
    double percent = Math.floor(1000.0 * passes() / cases) / 10;
    return String.format(Locale.ROOT, "%,d of %,d (%.1f%%)", passes(), cases, percent);
  }
}
