package dev.capvm.cli;

import static dev.capvm.cli.Cli.capvm;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.manifest.Targets;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What {@code check}, {@code build} and {@code graph} add to the manifest compiler. */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ManifestCommandsTest {
  private static final String SIMPLE = "[[service]]\nname = 'a'\nbinary = 'ok.elf'\n";
  private static final Path SYSTEM = Cli.ROOT.resolve("images/system.toml");

  @TempDir Path folder;

  @Test
  void checkPassesWithWarningsAndFailsWithErrors() throws IOException {
    Cli warned =
        capvm("check", Cli.manifest(folder, SIMPLE + "caps.e = 'endpoint'\nexports = ['e']"));
    assertThat(warned.status()).isZero();
    assertThat(warned.err()).contains(": warning: ").endsWith("system.toml: ok, 1 service\n");
    Cli refused = capvm("check", Cli.manifest(folder, SIMPLE + "oops = 1"));
    assertThat(refused.status()).isEqualTo(125);
    assertThat(refused.err()).contains("system.toml:4:1: ");
    assertThat(warned.out() + refused.out()).isEmpty();
  }

  @Test
  void checkReportsEveryServiceThatCannotStart() throws IOException {
    String manifest =
        """
        [[service]]
        name = 'a'
        binary = 'ok.elf'
        main = true
        mitigations = ['wxp', 'pie']
        [[service]]
        name = 'b'
        binary = 'ok.elf'
        quota = { memory = '64KiB' }
        [[service]]
        name = 'c'
        binary = 'ok.elf'
        mitigations = ['lsv']
        [[service]]
        name = 'fine'
        binary = 'ok.elf'
        """;

    Cli refused = capvm("check", Cli.manifest(folder, manifest));

    assertThat(refused.status()).isEqualTo(125);
    assertThat(refused.err().lines())
        .satisfiesExactly(
            line -> assertThat(line).contains("system.toml:5:", "cannot start a: pie: "),
            line -> assertThat(line).contains("system.toml:9:", "cannot start b: ", "memory"),
            line -> assertThat(line).contains("system.toml:13:", "cannot start c: lsv: "));
  }

  @Test
  void checkLoadsAnInitOfTheUsersOwn() throws IOException {
    Path manifest = Cli.manifest(folder, "[init]\nbinary = 'ok.elf'\n");
    assertThat(capvm("check", manifest).status()).isZero();

    // Its last segment grows past the machine's memory.
    ByteBuffer elf = ByteBuffer.wrap(Files.readAllBytes(Cli.PROBE)).order(ByteOrder.LITTLE_ENDIAN);
    int header = (int) elf.getLong(32);
    while (elf.getInt(header + 56) == elf.getInt(header)) {
      header += 56;
    }
    Files.write(folder.resolve("ok.elf"), elf.putLong(header + 40, 2L << 30).array());
    assertThat(capvm("check", manifest).err())
        .contains("system.toml:2:", "cannot start init: ", "memory");
  }

  @Test
  void reachAnswersInWordsAndByItsStatus() {
    assertThat(capvm("graph", SYSTEM, "--reach", "alice", "bob"))
        .isEqualTo(
            new Cli(
                0,
                """
        yes: authority can flow from "alice" to "bob"
          alice -> store, in a CALL on store.requests
          store -> bob, in a RETURN on store.requests
        """,
                ""));
    assertThat(capvm("graph", SYSTEM, "--reach", "bob", "mallory"))
        .isEqualTo(new Cli(1, "no: authority cannot flow from \"bob\" to \"mallory\"\n", ""));
    assertThat(capvm("graph", SYSTEM, "--reach", "alcie", "bob").status()).isEqualTo(125);
  }

  @Test
  void aPicturesFormatFollowsTheFlagOrTheFileName() {
    assertThat(capvm("graph", SYSTEM, "--format", "mermaid").out()).startsWith("flowchart LR");
    Path svg = folder.resolve("picture.svg");
    assertThat(capvm("graph", SYSTEM, "-o", svg).status()).isZero();
    assertThat(svg).content().contains("<svg");
  }

  @ParameterizedTest
  @ValueSource(strings = {"check", "graph", "build", "run"})
  void pipesDevicesAndFoldersAreRefusedWithoutBeingOpened(String command) throws Exception {
    assertThat(new ProcessBuilder("mkfifo", folder.resolve("fifo").toString()).start().waitFor())
        .isZero();
    assertThat(capvm(command, folder.resolve("fifo")).err())
        .contains("is a pipe, socket or device");
    assertThat(capvm(command, "/dev/zero").err()).contains("is a pipe, socket or device");
    assertThat(capvm(command, folder).err()).contains("is a folder");
  }

  @Test
  void programIsNotTakenForAManifest() {
    assertThat(capvm("check", Cli.PROBE).err()).contains("is an ELF program, not a manifest");
  }

  @Test
  void sourceDumpAndRecordingAreNotTakenForManifests() throws IOException {
    Path source = Files.writeString(folder.resolve("main.c"), "int main(void) {}");
    Path dump = folder.resolve("saved");
    Path recording = folder.resolve("kept");
    capvm("run", Cli.ROOT.resolve("images/system.toml"), "--dump", dump, "--record", recording);

    assertThat(capvm("run", source).err()).contains("is C source", "capvm cc");
    assertThat(capvm("debug", dump).err()).contains("is a dump", "capvm inspect");
    assertThat(capvm("check", recording).err()).contains("is a recording, not a manifest");
  }

  @Test
  void failedBuildLeavesTheOldImageAndNoTemporaryFile() throws Exception {
    Path manifest = Cli.manifest(folder, SIMPLE);
    assertThat(capvm("build", manifest).status()).isZero();
    byte[] old = Files.readAllBytes(folder.resolve("system.img"));
    assertThat(old).isEqualTo(Targets.load(manifest, List.of(), warning -> {}).bytes());
    assertThat(capvm("build", Cli.manifest(folder, SIMPLE + "oops = 1")).status()).isEqualTo(125);
    assertThat(folder.resolve("system.img")).hasBinaryContent(old);
    try (Stream<Path> files = Files.list(folder)) {
      assertThat(files.map(file -> file.getFileName().toString()))
          .containsExactlyInAnyOrder("ok.elf", "system.toml", "system.img");
    }
  }

  @Test
  void outputNeverReplacesTheManifestOrAFolder() throws Exception {
    Path manifest = Cli.manifest(folder, SIMPLE);
    assertThat(capvm("build", manifest, "-o", manifest).err()).contains("is also an input");
    assertThat(capvm("build", manifest, "-o", folder).err())
        .contains("is a folder, pipe or device");
    assertThat(capvm("build", manifest, "-o", folder.resolve("no/x")).err())
        .contains("cannot be written: no such file or folder");
    assertThat(manifest).hasContent(SIMPLE);
  }
}
