package dev.capvm.kernel.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.testing.Fuzzing;
import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.Puppet;
import dev.capvm.kernel.testing.Toolchain;
import dev.capvm.schema.abi.KernelSource;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A damaged file is refused with a cause, or runs and leaves nothing behind. */
class FileFuzzTest {
  private int refused;
  private int ran;

  private void tryToRun(byte[] image) {
    try (Kernel kernel = Images.boot(BootImage.parse(image))) {
      Images.runBriefly(kernel);
      ran++;
    } catch (BootException e) {
      refused++;
    }
  }

  @AfterEach
  void bothOutcomesOccur() {
    assertThat(refused).isPositive();
    assertThat(ran).isPositive();
  }

  @Test
  void damagedExecutablesDoNoHarm(@TempDir Path folder) throws Exception {
    // With tiny pages, headers, relocations and the dynamic section make up most of the file.
    String flags = " -s -Wl,-z,max-page-size=16,-z,common-page-size=16";
    List<byte[]> originals =
        List.of(
            Toolchain.build("gcc -static -fcf-protection" + flags, 64, folder),
            Toolchain.build("gcc -static-pie -fPIE" + flags, 8, folder),
            Toolchain.build(
                "gcc -static-pie -fPIE -Wl,-z,pack-relative-relocs" + flags, 8, folder));
    Fuzzing.repeat(
        "executables",
        400,
        random -> {
          int span = random.nextBoolean() ? 700 : Integer.MAX_VALUE;
          tryToRun(Images.encode(Fuzzing.mutate(Fuzzing.pick(originals, random), span, random)));
        });
    Fuzzing.repeat(
        "program headers",
        400,
        random -> tryToRun(Images.encode(withEdges(Fuzzing.pick(originals, random), random))));
  }

  /**
   * Sets several fields of one program header, as one field often decides if another is checked.
   */
  private static byte[] withEdges(byte[] original, Random random) {
    ByteBuffer file = ByteBuffer.wrap(original.clone()).order(ByteOrder.LITTLE_ENDIAN);
    int header = (int) file.getLong(32) + 56 * random.nextInt(file.getShort(56));
    if (random.nextInt(4) == 0) {
      file.putInt(header, Fuzzing.pick(List.of(1, 2, 4, 7), random)); // LOAD, DYNAMIC, NOTE, TLS
    }
    for (int field : new int[] {8, 16, 32, 40, 48}) {
      switch (random.nextInt(4)) {
        case 0 -> Fuzzing.putEdgeValue(file, header + field, Long.BYTES, random);
        case 1 -> file.putLong(header + field, 0);
        default -> {}
      }
    }
    return file.array();
  }

  @Test
  void damagedBootImagesWithARightChecksumDoNoHarm() {
    byte[] original = Images.encode(Puppet.PROGRAM, KernelSource.CONSOLE, KernelSource.TIMER);
    Fuzzing.repeat(
        "boot images",
        400,
        random -> {
          byte[] image = Fuzzing.mutate(original, Integer.MAX_VALUE, random);
          CRC32C crc = new CRC32C();
          crc.update(image, 16, image.length - 16);
          ByteBuffer.wrap(image).order(ByteOrder.LITTLE_ENDIAN).putInt(12, (int) crc.getValue());
          tryToRun(image);
        });
  }
}
