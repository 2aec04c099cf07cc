package dev.capvm.inspect.dump;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.view.View;
import dev.capvm.schema.abi.DumpRecord;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Whatever is wrong with a dump, it is refused with the cause or read without a crash. */
class DamagedDumpTest {
  private static final int MUTATIONS = Integer.getInteger("capvm.mutations", 150);

  @TempDir static Path folder;
  private static byte[] sound;

  @BeforeAll
  static void makeDump() throws IOException {
    sound = Files.readAllBytes(Dumps.of(folder, Dumps.LIFECYCLE));
  }

  private static Path save(byte[] bytes) throws IOException {
    return Files.write(folder.resolve("damaged"), bytes);
  }

  private static String refusal(byte[] bytes) throws IOException {
    Path file = save(bytes);
    DumpException refusal = assertThrows(DumpException.class, () -> Dump.open(file));
    assertThat(refusal.getMessage()).hasLineCount(1);
    assertThat(refusal.wayOut()).hasLineCount(1);
    return refusal.getMessage() + "\n" + refusal.wayOut();
  }

  /** Makes the header agree with the rest. */
  private static byte[] mended(byte[] bytes) {
    CRC32C checksum = new CRC32C();
    checksum.update(bytes, DumpHeader.BYTES, bytes.length - DumpHeader.BYTES);
    new DumpHeader(DumpHeader.VERSION, (int) checksum.getValue(), bytes.length)
        .toBytes()
        .get(bytes, 0, DumpHeader.BYTES);
    return bytes;
  }

  @Test
  void truncatedDumpSaysHowMuchIsLeft() throws IOException {
    assertThat(refusal(new byte[0])).contains("the file is empty");
    for (int length : new int[] {1, 8, 23}) {
      assertThat(refusal(Arrays.copyOf(sound, length)))
          .contains("truncated: it ends inside its header");
    }
    for (int length : new int[] {24, 4096, sound.length - 1}) {
      assertThat(refusal(Arrays.copyOf(sound, length)))
          .contains("truncated: it has " + length + " of its " + sound.length + " bytes");
      assertThat(refusal(mended(Arrays.copyOf(sound, length))))
          .contains("corrupt: in the record at byte");
    }
  }

  @Test
  void otherFilesAndNewerVersionsAreNamed() throws IOException {
    assertThat(refusal(Files.readAllBytes(Dumps.AUTOPSY))).contains("not a capvm dump");
    assertThat(refusal(Arrays.copyOf(sound, sound.length + 8)))
        .contains("its header says " + sound.length);
    byte[] newer = sound.clone();
    newer[8] = 2;
    assertThat(refusal(newer)).contains("format version 2", "upgrade capvm");
  }

  @Test
  void anyFlippedBitIsRefused() throws IOException {
    SplittableRandom random = new SplittableRandom(1);
    for (int i = 0; i < DumpHeader.BYTES + 30; i++) {
      byte[] bytes = sound.clone();
      bytes[i < DumpHeader.BYTES ? i : random.nextInt(bytes.length)] ^=
          (byte) (1 << random.nextInt(8));
      Path file = save(bytes);
      assertThatThrownBy(() -> Dump.open(file)).isInstanceOf(DumpException.class);
    }
  }

  @Test
  void mutationWithAMendedChecksumIsRefusedOrHarmless() throws Exception {
    byte[] faulted = Files.readAllBytes(Dumps.of(folder, "memory"));
    assertThat(mutate(sound, 6, MUTATIONS))
        .as("refused")
        .isBetween(MUTATIONS / 10, MUTATIONS * 9 / 10);
    assertThat(mutate(faulted, 2, MUTATIONS / 5)).as("refused").isPositive();
  }

  /** Picks a kind of record first, or nearly every mutation would fall on a guest's data. */
  private static int mutate(byte[] original, int pid, int tries) throws Exception {
    List<List<RecordFile.Placed>> kinds = recordsByKind(save(original));
    SplittableRandom random = new SplittableRandom(2);
    int refused = 0;
    for (int i = 0; i < tries; i++) {
      List<RecordFile.Placed> kind = kinds.get(random.nextInt(kinds.size()));
      RecordFile.Placed victim = kind.get(random.nextInt(kind.size()));
      byte[] bytes = original.clone();
      for (int count = random.nextInt(1, 4); count > 0; count--) {
        long reach = Math.min(victim.end() - victim.start(), 128L << random.nextInt(10));
        int at = (int) (victim.start() + random.nextLong(reach));
        bytes[at] = (byte) (random.nextBoolean() ? random.nextInt(256) : random.nextInt(-1, 2));
      }
      try (Dump dump = Dump.open(save(mended(bytes)))) {
        Dumps.everyView(dump, pid, View.Format.values()[i % 2]);
        for (ProcessEntry process : dump.processes()) {
          if (process.pid() == pid && process.space() != null) {
            CoreFile.write(dump, process, folder.resolve("core"));
          }
        }
      } catch (DumpException e) {
        assertThat(e).hasMessageStartingWith("the dump is corrupt: in the record at byte ");
        refused++;
      }
    }
    return refused;
  }

  private static List<List<RecordFile.Placed>> recordsByKind(Path file) throws IOException {
    Map<DumpRecord.Which, List<RecordFile.Placed>> byKind = new TreeMap<>();
    try (RecordFile source = new RecordFile(file)) {
      for (long at = DumpHeader.BYTES; at < source.size(); ) {
        RecordFile.Placed placed = source.recordAt(at);
        byKind.computeIfAbsent(placed.record().which(), kind -> new ArrayList<>()).add(placed);
        at = placed.end();
      }
    }
    return List.copyOf(byKind.values());
  }
}
