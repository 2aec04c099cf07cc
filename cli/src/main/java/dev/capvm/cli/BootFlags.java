package dev.capvm.cli;

import dev.capvm.common.file.RefusedException;
import dev.capvm.replay.BootPlan;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** The flags that decide one run of an image, for every command that boots it. */
final class BootFlags {
  @Mixin private final ConditionFlags conditions = new ConditionFlags();

  @Option(names = "--shuffle", description = "Let the seed vary slices, run order and starvation.")
  private boolean shuffle;

  @Option(
      names = "--replay",
      paramLabel = "FILE",
      description = "Take the flags above and the console's input from a recording.")
  private @Nullable Path replay;

  /** Applies the flags to the plan of a target. */
  BootPlan apply(BootPlan plan) throws RefusedException {
    Path recording = replay == null ? plan.replayFile() : replay;
    if (recording == null) {
      return plan.under(conditions.conditions(shuffle));
    }
    if (shuffle || conditions.anyGiven()) {
      throw new RefusedException(
          recording,
          "a recording has its own seed and schedule",
          "drop --seed, --shuffle, --inject and --max-time");
    }
    return replay == null ? plan : plan.replaying(replay);
  }
}
