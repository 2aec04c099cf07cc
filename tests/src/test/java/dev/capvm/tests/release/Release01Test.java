package dev.capvm.tests.release;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * What users made with release 0.1 works today. The archive holds files that 0.1 wrote, beside what
 * it printed for them. It must never be made again with a later capvm.
 */
class Release01Test {
  private static final Path ROOT = Path.of(System.getProperty("capvm.root"));

  @TempDir Path folder;

  private record Run(int status, String out, String err) {}

  @BeforeEach
  void unpack() throws Exception {
    succeed("tar -xJf \"$ROOT/tests/src/test/resources/release-0.1.tar.xz\" --no-same-owner");
  }

  /** A replay checks the virtual time of its events, and ends with 125 if one differs. */
  @ParameterizedTest
  @CsvSource({
    "system, system",
    "race, race",
    "supervision, supervision",
    "lifecycle, lifecycle",
    "files, files-recorded"
  })
  void recordingReplaysBesideItsImage(String name, String output) throws Exception {
    Run run = shell("capvm run " + name + ".img --replay " + name + ".rec");

    String ending =
        JsonParser.parseString(stored(name + ".rec")).getAsJsonObject().get("ending").getAsString();
    assertThat("exit " + run.status()).as(run.err()).isEqualTo(ending);
    assertThat(run.out()).isEqualTo(stored(output + ".out"));
  }

  @Test
  void recordingIsUpgradedByRecordingItsReplay() throws Exception {
    assertThat(shell("capvm run files.rec").err()).contains("holds no boot image", "--replay");
    succeed("capvm run files.img --replay files.rec --record new.rec && rm files.img files.rec");
    assertThat(succeed("capvm run new.rec")).isEqualTo(stored("files-recorded.out"));
  }

  @Test
  void imageBoots() throws Exception {
    assertThat(succeed("capvm run system.img")).isEqualTo(stored("system.out"));
  }

  @ParameterizedTest
  @ValueSource(strings = {"ps", "caps", "maps", "threads"})
  void dumpShowsEveryFieldThatItDid(String view) throws Exception {
    assertKept(
        view,
        JsonParser.parseString(stored("lifecycle." + view + ".json")),
        JsonParser.parseString(succeed("capvm inspect lifecycle.dump " + view + " --json")));
  }

  @Test
  void libcProgramRuns() throws Exception {
    assertThat(succeed("echo typed | capvm run files")).isEqualTo(stored("files.out"));
  }

  @Test
  void libcSourceBuildsAndRuns() throws Exception {
    assertThat(succeed("capvm cc -w files.c -o new && echo typed | capvm run new"))
        .isEqualTo(stored("files.out"));
  }

  @Test
  void servicesRun() throws Exception {
    assertThat(succeed("capvm run greeter/system.toml")).isEqualTo(stored("greeter.out"));
  }

  @Test
  void projectBuildsAndRuns() throws Exception {
    assertThat(succeed("make -B -C greeter >&2 && capvm run greeter/system.toml"))
        .isEqualTo(stored("greeter.out"));
  }

  @Test
  void sourceKeepsItsOwnFunctionsThatAreNamedAfterAnInterface() throws Exception {
    Files.writeString(
        folder.resolve("store.capnp"),
        "@0xe1a2b3c4d5e6f70a; interface Store { open @0 () -> (store :Store); }");
    Files.writeString(
        folder.resolve("own.c"),
        """
        #include <capvm/capvm.h>
        #include "store.capnp.h"
        int Store_new(void) { return 1; }
        int Store_export, Store_unwrap, Store_open_promise_store, Timer_new;
        int main(void) { return Store_new() - 1; }
        """);
    succeed("capvm schema store.capnp -o . && capvm cc -Wall -Werror own.c -o own");
  }

  @Test
  void signatureIsTrusted() throws Exception {
    assertThat(succeed("capvm run signed/system.toml")).isEqualTo("signed\n");
  }

  @Test
  void keySigns() throws Exception {
    succeed("rm signed/signed && capvm sign --key signed/sample.key signed/plain -o signed/signed");
    assertThat(succeed("capvm run signed/system.toml")).isEqualTo("signed\n");
  }

  @Test
  void javaClientCompilesAndRuns() throws Exception {
    assertThat(
            succeed("\"$JAVA_HOME/bin/java\" -cp \"$ROOT/cli/target/lib/capvm.jar\" UseApi.java"))
        .isEqualTo(stored("api.out"));
  }

  /** Later releases may add fields to an object, and nothing else. */
  private static void assertKept(String place, JsonElement then, JsonElement now) {
    assertThat(now).as(place).isNotNull();
    if (then.isJsonObject()) {
      then.getAsJsonObject()
          .asMap()
          .forEach(
              (key, value) -> assertKept(place + "." + key, value, now.getAsJsonObject().get(key)));
    } else if (then instanceof JsonArray rows) {
      assertThat(now.getAsJsonArray().size()).as(place).isEqualTo(rows.size());
      for (int i = 0; i < rows.size(); i++) {
        assertKept(place + "[" + i + "]", rows.get(i), now.getAsJsonArray().get(i));
      }
    } else {
      assertThat(now).as(place).isEqualTo(then);
    }
  }

  private String stored(String name) throws IOException {
    return Files.readString(folder.resolve(name));
  }

  private String succeed(String script) throws Exception {
    Run run = shell(script);
    assertThat(run.status()).as(script + "\n" + run.err()).isZero();
    return run.out();
  }

  private Run shell(String script) throws Exception {
    ProcessBuilder builder =
        new ProcessBuilder("sh", "-c", "PATH=$ROOT/bin:$PATH; " + script)
            .directory(folder.toFile())
            .redirectOutput(folder.resolve("stdout").toFile())
            .redirectError(folder.resolve("stderr").toFile());
    builder.environment().put("ROOT", ROOT.toString());
    builder.environment().put("JAVA_HOME", System.getProperty("java.home"));
    Process process = builder.start();
    try {
      process.getOutputStream().close();
      assertThat(process.waitFor(5, TimeUnit.MINUTES)).as(script).isTrue();
    } finally {
      process.destroyForcibly();
    }
    return new Run(process.exitValue(), stored("stdout"), stored("stderr"));
  }
}
