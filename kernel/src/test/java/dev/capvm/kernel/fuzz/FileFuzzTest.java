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
