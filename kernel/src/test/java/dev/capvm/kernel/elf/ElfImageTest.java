package dev.capvm.kernel.elf;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.capvm.kernel.testing.TinyElf;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.junit.jupiter.api.Test;

class ElfImageTest {
  private final ByteBuffer file = TinyElf.of("90 90 90 90");

  private void assertRefused(byte[] bytes, String cause) {
    assertThatThrownBy(() -> ElfImage.parse(bytes))
        .isInstanceOf(ElfException.class)
        .hasMessageContaining(cause);
  }

  @Test
  void everyTruncationIsRefusedAsSuch() {
    for (int length = 4; length < file.capacity(); length++) {
      assertRefused(Arrays.copyOf(file.array(), length), "truncated");
    }
    assertRefused(new byte[0], "empty");
    assertRefused("#!/bin/sh".getBytes(UTF_8), "not an ELF file");
  }

  @Test
  void overlappingSegmentsAreRefused() {
    assertRefused(file.putLong(TinyElf.DATA_HEADER + 16, TinyElf.CODE + 3).array(), "overlap");
  }

  @Test
  void aSegmentThatWrapsIsRefused() {
    assertRefused(file.putLong(TinyElf.DATA_HEADER + 40, -4096).array(), "outside user memory");
  }

  @Test
  void anEntryPointOutsideCodeIsRefused() {
    assertRefused(file.putLong(24, TinyElf.DATA).array(), "not in an executable segment");
  }

  @Test
  void onlyThePageThatSegmentsShareGetsThePermissionsOfBoth() throws ElfException {
    file.putLong(TinyElf.DATA_HEADER + 16, TinyElf.CODE + 4)
        .putLong(TinyElf.DATA_HEADER + 40, 4096);
    assertThat(ElfImage.parse(file.array()).regions())
        .containsExactly(
            new ElfImage.Region(0x401000, 0x402000, 7), new ElfImage.Region(0x402000, 0x403000, 3));
  }
}
