package dev.capvm.replay.recording;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.RefusedException;
import dev.capvm.replay.BootPlan;
import dev.capvm.replay.Run;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.replay.conditions.Injection;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.Set;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RecordingTest {
  private Path file;

  @BeforeEach
  void nameTheRecording(@TempDir Path folder) {
    file = folder.resolve("run.rec");
  }

  @ParameterizedTest
  @CsvSource({"luck, 0", "exit, 42", "memory, 139", "deadlock, 123"})
  void aReplayHasTheSeedAndTheEndingOfItsRecording(String mode, int status) throws Exception {
    BootPlan plan = Run.plan(Run.PROBE, mode);
    Conditions seeded = new Conditions(Long.MIN_VALUE + 1, false, Set.of(), Conditions.UNLIMITED);
    Run first = Run.recorded(plan.under(seeded), file);
    assertThat(first.status()).isEqualTo(status);
    assertThat(Run.of(plan.replaying(file))).isEqualTo(first);
  }

  @Test
  void aReplayHasTheScheduleAndTheInjectionsOfItsRecording() throws Exception {
    BootPlan plan = Run.plan(Run.RACE);
    int kills = 0;
    for (int seed = 0; seed < 6; seed++) {
      Run first = Run.recorded(plan.under(Run.shuffled(seed, Injection.KILLS)), file);
      assertThat(Run.of(plan.replaying(file))).isEqualTo(first);
      kills += first.trace().contains("injected kill") ? 1 : 0;
    }
    assertThat(kills).isPositive();
  }

  @Test
  void divergenceIsReportedAtTheFirstCallThatDiffers() throws Exception {
    recordCat();
    Base64.Encoder base64 = Base64.getEncoder();
    edit(
        base64.encodeToString("two\n".getBytes(UTF_8)),
        base64.encodeToString("TWO\n".getBytes(UTF_8)));
    assertThat(replayCat().out()).isEqualTo("one\n");
    assertThat(refusal())
        .contains("the contents of a call are different")
        .containsPattern("between [\\d.]+ s \\(call \\d+\\) and [\\d.]+ s");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          "exit 0"              | "deadlock"              | its ending is exit 0, not deadlock
          "shuffle": false      | "shuffle": true         | the replay diverges
          (?m),\\s*\\[.*, ""]$  | ''                      | waits for input that the recording does
          "last": \\[\\d+       | "last": [1              | calls, not 1
          "capvmRecording": 2   | "capvmRecording": 3     | has format version 3
          "H4sI                 | "H4sJ                   | damaged, near $.image
          (?m)^    "[^"]*",$    | ''                      | damaged, near $.image
          Sha256": "[0-9a-f]{8} | Sha256": "00000000      | damaged, near $.image
          "capvmRecording"      | "other"                 | is not a recording
          "seed": "0"           | "seed": "zero"          | damaged, near $.seed
          (?s)"checkpoints.*    | ''                      | is cut short or damaged
          """)
  void anEditedRecordingNeverPassesForTheRun(String pattern, String replacement, String complaint)
      throws Exception {
    recordCat();
    edit(pattern, replacement);
    assertThat(refusal()).startsWith(file + ": ").contains(complaint);
  }

  private void recordCat() throws Exception {
    Run first = Run.recorded(Run.plan(Run.PROBE, "cat"), file, "one\n", "two\n", "six\n");
    assertThat(replayCat()).isEqualTo(first);
  }

  private Run replayCat() throws IOException, RefusedException {
    return Run.of(Run.plan(Run.PROBE, "cat").replaying(file));
  }

  /** Why the recording is refused, whether on reading it or during its replay. */
  private String refusal() throws IOException {
    try {
      Run replay = replayCat();
      assertThat(replay.status()).isEqualTo(ExitCodes.REFUSED);
      return replay.limit();
    } catch (RefusedException e) {
      return e.getMessage();
    }
  }

  private void edit(String pattern, String replacement) throws IOException {
    String text = Files.readString(file);
    assertThat(text).containsPattern(pattern);
    Files.writeString(file, text.replaceFirst(pattern, replacement));
  }
}
