package dev.capvm.inspect.dump;

import static dev.capvm.inspect.dump.Dumps.columns;
import static dev.capvm.inspect.dump.Dumps.text;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.cli.Cli;
import dev.capvm.common.file.AtomicFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** When {@code run --dump} writes, and what it leaves on disk. */
class RunDumpTest {
  @TempDir Path folder;

  @Test
  void firstFaultIsDumpedWithTheProcessIntact() throws IOException {
    Path dump = folder.resolve("crash.dump");
    Cli run = Cli.capvm("run", Dumps.manifest(folder, "crash"), "--dump", dump);
    assertThat(run.status()).isEqualTo(139);
    assertThat(run.err()).containsOnlyOnce("capvm: wrote");
    assertThat(text(dump, "summary"))
        .contains("at a fault", "victim (pid 2) thread 3: write at 0x10 (unmapped)", " inner+0x");
    assertThat(columns(dump, "threads victim", "state"))
        .containsExactly("blocked", "blocked", "faulted");
  }

  @Test
  void deadlockIsDumpedWithWhoWaits() throws IOException {
    Path dump = Dumps.of(folder, "deadlock");
    assertThat(columns(dump, "summary", "taken")).containsExactly("at a deadlock");
    assertThat(text(dump, "ps")).contains("an unpark at", "victim (pid 2): a child to end");
  }

  @Test
  void timeOutIsDumped() throws IOException {
    Path dump = folder.resolve("spin.dump");
    assertThat(
            Cli.capvm("run", Dumps.manifest(folder, "spin"), "--timeout", "0.5", "--dump", dump)
                .status())
        .isEqualTo(124);
    assertThat(columns(dump, "summary", "taken")).containsExactly("at a time-out");
  }

  @Test
  void sameRunGivesTheSameBytesAndNoOtherFileIsNeeded() throws IOException {
    Path first = Files.move(Dumps.of(folder, "memory"), folder.resolve("first.dump"));
    assertThat(Files.mismatch(first, Dumps.of(folder, "memory"))).isEqualTo(-1);
    Files.delete(folder.resolve("autopsy"));
    Files.delete(folder.resolve("note"));
    assertThat(text(first, "read 2 0x30000000")).contains("a packaged note");
    assertThat(folder).isDirectoryNotContaining("glob:**.tmp");
  }

  @Test
  void sizeFollowsTheMemoryInUse() {
    long[] sizes =
        Stream.of("1", "9")
            .mapToLong(
                mebibytes -> {
                  Path dump = folder.resolve(mebibytes);
                  Cli.capvm("run", Dumps.AUTOPSY, "--dump", dump, "--", "touch", mebibytes);
                  return dump.toFile().length();
                })
            .toArray();
    assertThat(sizes[0]).as("of a machine with 4 GiB").isBetween(1L << 20, 4L << 20);
    assertThat(sizes[1] - sizes[0]).isBetween(8L << 20, (8L << 20) + (64 << 10));
  }

  @Test
  void badPathIsRefusedBeforeAnythingRuns() throws IOException {
    Path manifest = Dumps.manifest(folder, "crash");
    for (Path path : List.of(folder.resolve("no/such"), folder, manifest)) {
      Cli run = Cli.capvm("run", manifest, "--dump", path);
      assertThat(run.status()).isEqualTo(125);
      assertThat(run.err()).startsWith(path + ": ").doesNotContain("died");
    }
  }

  @Test
  void draftThatIsNotCommittedLeavesTheOldFile() throws IOException {
    Path file = Files.writeString(folder.resolve("old"), "old");
    try (AtomicFile draft = new AtomicFile(file)) {
      draft.write(0, ByteBuffer.allocate(100));
    }
    assertThat(file).hasContent("old");
    assertThat(folder.toFile().list()).containsExactly("old");
  }

  @Test
  void capnpItselfDecodesWhatFollowsTheHeader() throws Exception {
    byte[] dump = Files.readAllBytes(Dumps.of(folder, "deadlock"));
    Path records =
        Files.write(
            folder.resolve("records"), Arrays.copyOfRange(dump, DumpHeader.BYTES, dump.length));
    Process capnp =
        new ProcessBuilder(
                "capnp",
                "decode",
                "--short",
                Cli.ROOT.resolve("schema/capnp/dump.capnp").toString(),
                "DumpRecord")
            .redirectInput(records.toFile())
            .start();
    assertThat(new String(capnp.getInputStream().readAllBytes(), UTF_8))
        .startsWith("(machine = (occasion = \"at a deadlock\"")
        .contains("name = \"victim\"", "(frames = ");
    assertThat(capnp.waitFor()).isZero();
  }
}
