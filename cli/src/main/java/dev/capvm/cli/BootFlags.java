package dev.capvm.cli;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.replay.BootPlan;
import dev.capvm.replay.recording.Recording;
import dev.capvm.replay.recording.RecordingException;
import dev.capvm.replay.recording.RecordingFile;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** The flags that decide one run of an image, for every command that boots it. */
final class BootFlags {
  @Mixin private final ConditionFlags conditions = new ConditionFlags();

  @Option(
      names = "--shuffle",
      description = "Let the seed vary slices, run order and starvation, as explore does.")
  private boolean shuffle;

  @Option(
      names = "--replay",
      paramLabel = "FILE",
      description = "Take the flags above and the console's input from a recording.")
  private @Nullable Path replay;

  BootPlan plan(BootImage image) throws RefusedException {
    if (replay == null) {
      return new BootPlan(conditions.conditions(shuffle));
    }
    if (shuffle || conditions.anyGiven()) {
      throw new RefusedException(
          replay,
          "a recording has its own seed and schedule",
          "drop --seed, --shuffle, --inject and --max-time");
    }
    try {
      Recording recording = RecordingFile.read(InputFile.read(replay, RecordingFile.MAX_BYTES));
      recording.requireImage(image);
      return new BootPlan(replay, recording);
    } catch (RecordingException e) {
      throw new RefusedException(replay, String.valueOf(e.getMessage()), e.wayOut());
    }
  }

  @Nullable Path replayFile() {
    return replay;
  }
}
