package dev.capvm.machine;

import static dev.capvm.machine.Guest.DATA;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;

/** {@code rep movs} and {@code rep stos} are done in bulk, which must not show. */
class StringsTest {
  private static final int BYTES = 8 * Ram.PAGE_SIZE;
  private static final String[] PREFIXES = {"f3", "66 f3", "f3", "f3 48"};

  @Property(tries = 400, seed = "1")
  void repGivesTheResultAndTheClockOfOneRoundAtATime(@ForAll long seed) {
    Random random = new Random(seed);
    int sizeShift = random.nextInt(4);
    int size = 1 << sizeShift;
    int step = random.nextBoolean() ? size : -size;
    boolean moves = random.nextBoolean();
    int count = random.nextInt(6000 / size);
    int to = BYTES / 2 + random.nextInt(4096) - 2048;
    int from = to + (random.nextBoolean() ? random.nextInt(24) - 12 : random.nextInt(8192) - 4096);
    byte[] expected = new byte[BYTES];
    random.nextBytes(expected);

    try (Machine machine = Machine.open(1 << 20)) {
      String rep =
          PREFIXES[sizeShift] + "%02x".formatted((moves ? 0xa4 : 0xaa) + Math.min(sizeShift, 1));
      Guest guest = new Guest(machine, new FramePool(machine.ram()), Guest.bytes(rep + "0f 05"));
      for (int offset = 0; offset < BYTES; offset += Ram.PAGE_SIZE) {
        guest.map(DATA + offset, Guest.RW);
      }
      guest.write(DATA, expected);
      guest.context.set(Register.RAX, 0x0807060504030201L);
      guest.context.set(Register.RCX, count);
      guest.context.set(Register.RSI, DATA + from);
      guest.context.set(Register.RDI, DATA + to);
      guest.context.set(Register.RFLAGS, step < 0 ? 0x400 : 0);

      int length = Guest.bytes(rep).code().length;
      int budget = random.nextInt(3000);
      for (long start = 0; guest.run(budget).equals(Guest.SLICE_END); start = guest.cpu.now()) {
        assertThat(guest.cpu.now() - start).isEqualTo((budget / length + 1L) * length);
      }

      byte[] value = {1, 2, 3, 4, 5, 6, 7, 8};
      for (int i = 0; i < count; i++) {
        System.arraycopy(
            moves ? expected : value, moves ? from + i * step : 0, expected, to + i * step, size);
      }
      assertThat(Arrays.mismatch(guest.read(DATA, BYTES), expected)).isEqualTo(-1);
      assertThat(guest.get(Register.RDI)).isEqualTo(DATA + to + (long) count * step);
      assertThat(guest.get(Register.RSI))
          .isEqualTo(DATA + from + (moves ? (long) count * step : 0));
      assertThat(guest.cpu.now()).isEqualTo((count + 1L) * length + 2);
    }
  }
}
