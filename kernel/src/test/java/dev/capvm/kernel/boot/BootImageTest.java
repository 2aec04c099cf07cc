package dev.capvm.kernel.boot;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.Puppet;
import java.util.Arrays;
import org.junit.jupiter.api.Test;

class BootImageTest {
  private final byte[] image = Images.encode(Puppet.PROGRAM);

  @Test
  void filesComeBackAsTheyWentIn() throws BootException {
    assertThat(BootImage.parse(image).files().get(Images.PROGRAM).bytes())
        .isEqualTo(Puppet.PROGRAM);
  }

  @Test
  void aNewerVersionIsRefusedByNumber() {
    image[8] = 2;
    assertThatThrownBy(() -> BootImage.parse(image)).hasMessageContaining("format version 2");
  }

  @Test
  void everyTruncationAndEveryFlippedByteIsRefused() {
    for (int i = 0; i < image.length; i++) {
      byte[] truncated = Arrays.copyOf(image, i);
      byte[] flipped = image.clone();
      flipped[i] ^= 0x10;
      assertThatThrownBy(() -> BootImage.parse(truncated)).isInstanceOf(BootException.class);
      assertThatThrownBy(() -> BootImage.parse(flipped)).isInstanceOf(BootException.class);
    }
  }
}
