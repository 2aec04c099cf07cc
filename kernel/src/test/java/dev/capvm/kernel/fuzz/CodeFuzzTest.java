package dev.capvm.kernel.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.testing.Fuzzing;
import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.TinyElf;
import dev.capvm.schema.abi.RingConstants;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashSet;
import java.util.HexFormat;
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

  /** The handler skips a byte of the code, and spoils one word of the frame before it resumes. */
  @Test
  void noFrameThatAHandlerResumesHarmsTheKernel() {
    Set<Integer> statuses = new HashSet<>();
    Fuzzing.repeat(
        "programs with a fault handler",
        300,
        random -> {
          byte[] start = program(random);
          ByteBuffer code = ByteBuffer.allocate(start.length + 32).order(ByteOrder.LITTLE_ENDIAN);
          code.put(start).put(HexFormat.of().parseHex("48ff87a0000000")); // inc qword [rdi + 160]
          code.putShort((short) 0xb848).putLong(Fuzzing.edgeValue(random)); // mov rax, VALUE
          code.put(HexFormat.of().parseHex("488987")); // mov [rdi + OFFSET], rax
          code.putInt(8 * random.nextInt(random.nextBoolean() ? 28 : 88));
          code.put(HexFormat.of().parseHex("b8a20c00000f05")); // cap_resume
          try (Kernel kernel = Images.boot(TinyElf.of(code.array()).array())) {
            GuestProcess process = kernel.processes().find(1);
            process.setFaultHandler(TinyElf.CODE + start.length);
            if (random.nextBoolean()) {
              process.thread(1).handlerState().setStack(TinyElf.DATA, TinyElf.DATA + 4096);
            }
            Images.runBriefly(kernel);
            statuses.add(((Ending.Halted) kernel.ending()).status().shellStatus());
          }
        });
    assertThat(statuses).as("some faulted for good, and some ran until killed").contains(137, 139);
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
