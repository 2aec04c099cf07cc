package dev.capvm.kernel.ring;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.memory.FramePool;
import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.ring.Ring.Completion;
import dev.capvm.machine.Machine;
import dev.capvm.machine.Ram;
import dev.capvm.schema.abi.RingError;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;

class RingTest {
  private static final int SUBMISSION_TAIL = 20;
  private static final int COMPLETION_HEAD = 24;

  @Property(seed = "1", tries = 30)
  void completionsArriveOnceAndInOrderWhateverTheGuestDoesToItsIndexes(@ForAll long seed) {
    Random random = new Random(seed);
    Account account = Account.forMachine(1, 1, () -> false);
    try (Machine machine = Machine.open(4 << 20)) {
      Ram ram = machine.ram();
      long page = FramePool.addressOf(ram.firstFrame());
      Ring ring = new Ring(ram, page, account);
      int posted = 0;
      int head = 0;
      for (int i = 0; i < 300 || head < posted; i++) {
        boolean corrupt = random.nextInt(4) == 0;
        ram.putInt(page + COMPLETION_HEAD, corrupt ? head + 1000 : head);
        for (int n = i < 300 ? random.nextInt(20) : 0; n > 0; n--) {
          ring.post(Completion.of(posted++, RingError.NONE));
        }
        assertThat(ring.isCorrupt()).isEqualTo(corrupt);
        ram.putInt(page + COMPLETION_HEAD, head);
        ring.flush();
        assertThat(ring.available()).isEqualTo(Math.min(32, posted - head));
        for (int n = Math.min(ring.available(), random.nextInt(18)); n > 0; n--, head++) {
          assertThat(ram.getLong(page + 1088 + 32L * (head % 32))).isEqualTo(head);
        }
      }
      assertThat(account.used(Resource.CALLS)).isZero();
    }
  }

  @Test
  void noSubmissionIsTakenWhileCompletionsAreBackedUpOrTheTailIsImpossible() {
    try (Machine machine = Machine.open(4 << 20)) {
      long page = FramePool.addressOf(machine.ram().firstFrame());
      Ring ring = new Ring(machine.ram(), page, Account.forMachine(1, 1, () -> false));
      machine.ram().putInt(page + SUBMISSION_TAIL, 17);
      assertThat(ring.peek()).isNull();
      machine.ram().putInt(page + SUBMISSION_TAIL, 16);
      assertThat(ring.peek()).isNotNull();
      for (int i = 0; i < 33; i++) {
        ring.post(Completion.of(i, RingError.NONE));
      }
      assertThat(ring.peek()).isNull();
    }
  }
}
