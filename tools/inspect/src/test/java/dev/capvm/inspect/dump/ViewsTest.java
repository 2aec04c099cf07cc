package dev.capvm.inspect.dump;

import static dev.capvm.inspect.dump.Dumps.columns;
import static dev.capvm.inspect.dump.Dumps.text;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import dev.capvm.inspect.view.View;
import dev.capvm.inspect.view.Views;
import dev.capvm.kernel.security.FileSignature;
import dev.capvm.manifest.keys.KeyFiles;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.stream.Collectors;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The views, on dumps of guests that left something for them to find. */
class ViewsTest {
  @TempDir static Path shared;
  private static Path memory;

  @TempDir Path folder;

  @BeforeAll
  static void dumpMemory() throws IOException {
    memory = Dumps.of(shared, "memory");
  }

  @Test
  void ringDecodesEveryStageOfACall() throws IOException {
    assertThat(columns(Dumps.of(folder, "ring"), "ring victim 1", "stage", "detail"))
        .containsExactly(
            "completed ProcessControl.joinThread = exception (type = invalidArgument, message = \"there is no such thread\")",
            "completed ProcessControl.unpark = (woken = 0)",
            "pending Timer.sleep(nanoseconds = 5000000000) waits for the end of its sleep",
            "submitted ProcessControl.note(text = \"last \\x1b[2Jwords\")");
  }

  @Test
  void searchCrossesPagesAndReachesWhatWasNeverTouched() {
    assertThat(columns(memory, "search seam-42", "name", "address")).contains("victim 0x10000ffc");
    assertThat(columns(memory, "search hex:7365616d2d343200 2", "address")).contains("0x10000ffc");
    assertThat(columns(memory, "search shared-42", "address", "backing", "physical"))
        .contains("0x20000000 shared null");
    assertThat(columns(memory, "search text:packaged 2", "address", "backing"))
        .contains("0x30000002 file");
    assertThat(columns(memory, "search unseen", "symbol", "physical"))
        .containsExactly("untouched+0x1064 null");
  }

  @Test
  void translationShowsEachLevelThatItReached() {
    JsonObject resident = Dumps.rows(memory, "translate 2 0x10001003").get(0);
    assertThat(resident.getAsJsonArray("walk").asList())
        .extracting(step -> step.getAsJsonObject().get("index").getAsInt())
        .containsExactly(0, 0, 128, 1);
    assertThat(resident.get("physical").getAsString()).endsWith("003");
    assertThat(columns(memory, "translate 2 0x50000000", "state", "physical"))
        .containsExactly("not resident null");
    assertThat(columns(memory, "translate 2 0xffffffffffffffff", "state", "walk"))
        .containsExactly("unmapped []");
  }

  @Test
  void anonymousCodeIsSuspiciousThoughNotWritable() {
    assertThat(columns(memory, "suspicious", "start", "reasons"))
        .containsExactly("0x40000000 [\"anonymous and executable\"]");
  }

  @Test
  void securityBlockIsShownInFull() throws IOException {
    Path manifest =
        Dumps.manifest(
            folder,
            Dumps.AUTOPSY,
            "crash",
            """
        name = "hard"
        mitigations = ["wxp", "no_child_process"]
        descriptor = [{ allow = ["wait"] }, { allow = ["kill", "stop"], type = "protected", trust = 10 }]
        """);
    Path dump = Dumps.of(folder, manifest);
    for (String view : List.of("security hard", "status hard")) {
      assertThat(text(dump, view))
          .contains(
              columns(dump, "ps", "guid").get(1),
              "wxp, no_child_process",
              "wait by any holder; kill, stop by any holder of at least protected/10");
    }
  }

  @Test
  void protectionOfASignedProgramIsShown() throws Exception {
    Path manifest = Dumps.manifest(folder, "crash");
    KeyFiles.generate(folder.resolve("vendor.key"), folder.resolve("vendor.pub"));
    Path program = folder.resolve("autopsy");
    Files.write(
        program,
        FileSignature.sign(
            Files.readAllBytes(program), KeyFiles.readPrivate(folder.resolve("vendor.key"))));
    Files.writeString(
        manifest,
        "[[key]]\nfile = 'vendor.pub'\ntype = 'isolated'\ntrust = 40000\n",
        StandardOpenOption.APPEND);
    assertThat(text(Dumps.of(folder, manifest), "security 2"))
        .containsPattern("isolated/40000 +lsv");
  }

  @Test
  void guestTextCannotSteerATerminal() throws Exception {
    String name = "a" + (char) 0x1b + "[2J" + (char) 0x9b + (char) 0x202e + "\nQ";
    String toml =
        name.chars().mapToObj(unit -> "\\" + "u%04x".formatted(unit)).collect(Collectors.joining());
    Path file =
        Dumps.of(folder, Dumps.manifest(folder, Dumps.AUTOPSY, "ring", "name = \"" + toml + "\""));
    try (Dump dump = Dump.open(file)) {
      for (View.Format format : View.Format.values()) {
        assertThat(Dumps.everyView(dump, 2, format))
            .doesNotContainPattern("[^ -~\n]")
            .doesNotContain("\nQ");
      }
    }
    assertThat(columns(file, "ps", "name")).contains(name);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "read 2                  | usage: read PID ADDRESS [LENGTH]",
        "ps 2                    | too many arguments",
        "maps 99                 | no process has the pid",
        "read 2 nowhere          | neither a number nor a symbol",
        "read 2 0                | 0x0 is not mapped",
        "read 2 0x10001ff0 17    | only 16 bytes can be read",
        "read 2 main 99999999999 | give a number from 1 to",
        "why 2 nothing           | has no capability",
        "ring 2 7                | has no thread 7",
        "search hex:123          | two digits for each",
        "search hex:0000         | not all zero",
      })
  void mistakeGetsAHintAndNoOutput(String words, String hint) {
    assertThat(Dumps.refusal(memory, words)).contains(hint).hasLineCount(2);
  }

  @Test
  void answerForAConsoleIsBounded() throws Exception {
    try (Dump dump = Dump.open(memory)) {
      assertThat(
              Views.named("read").orElseThrow().text(dump, List.of("2", "0x50000000", "0x1000000")))
          .hasSizeLessThan(2 << 20)
          .endsWith(".\n(cut short; capvm inspect lists all of it from a dump)\n");
    }
  }
}
