package dev.capvm.inspect.dump;

import static dev.capvm.inspect.dump.Dumps.columns;
import static dev.capvm.inspect.dump.Dumps.text;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.inspect.Guests;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What a dump holds, and what it leaves on disk. */
class DumpTest {
  @TempDir Path folder;

  @Test
  void firstFaultIsDumpedWithTheProcessIntact() throws IOException {
    Path dump = Dumps.of(folder, "crash");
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
                mebibytes -> Dumps.of(folder, Dumps.AUTOPSY, "touch", mebibytes).toFile().length())
            .toArray();
    assertThat(sizes[0]).as("of a machine with 4 GiB").isBetween(1L << 20, 4L << 20);
    assertThat(sizes[1] - sizes[0]).isBetween(8L << 20, (8L << 20) + (64 << 10));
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
                Guests.ROOT.resolve("schema/capnp/dump.capnp").toString(),
                "DumpRecord")
            .redirectInput(records.toFile())
            .start();
    assertThat(new String(capnp.getInputStream().readAllBytes(), UTF_8))
        .startsWith("(machine = (occasion = \"at a deadlock\"")
        .contains("name = \"victim\"", "(frames = ");
    assertThat(capnp.waitFor()).isZero();
  }
}
