package dev.capvm.cli;

import dev.capvm.replay.conditions.Conditions;
import dev.capvm.replay.explore.Failure;
import java.nio.file.Path;
import java.util.List;

/** Spells the shell command that repeats a failure of one target. */
record Reproduction(Path target, List<String> args) {
  String command(Failure failure) {
    // The bound changes nothing in a run that ends.
    Conditions conditions =
        failure.kind() == Failure.Kind.ENDLESS
            ? failure.conditions()
            : failure.conditions().withMaxTime(Conditions.UNLIMITED);
    return CommandText.of("run", target, conditions.flags())
        + CommandText.arguments(args)
        + (failure.readsInput() ? " </dev/null" : "");
  }
}
