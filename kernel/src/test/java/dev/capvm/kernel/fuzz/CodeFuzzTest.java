package dev.capvm.kernel.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.testing.Fuzzing;
import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.TinyElf;
import dev.capvm.schema.abi.RingConstants;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashSet;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.Test;

class CodeFuzzTest {
  @Test
  void randomBytesAsCodeHarmOnlyTheirProcess() {
    Set<Integer> statuses = new HashSet<>();
    Fuzzing.repeat(
        "random programs",
        1000,
        random -> {
          try (Kernel kernel = Images.boot(TinyElf.of(program(random)).array())) {
            Images.runBriefly(kernel);
            if (kernel.ending() instanceof Ending.Halted halted) {
              statuses.add(halted.status().shellStatus());
            }
          }
        });
    assertThat(statuses).contains(132, 133, 139);
  }

  /** Points the registers at data or at the ring first, so that the random part gets further. */
  private static byte[] program(Random random) {
    ByteBuffer code = ByteBuffer.allocate(256).order(ByteOrder.LITTLE_ENDIAN);
    random.nextBytes(code.array());
    for (int register = 0; register < 8; register++) {
      long target = random.nextInt(4) == 0 ? RingConstants.RING_ADDRESS : TinyElf.DATA + (1 << 20);
      code.put((byte) (0xb8 + register)).putInt((int) target);
    }
    return code.array();
  }
}
