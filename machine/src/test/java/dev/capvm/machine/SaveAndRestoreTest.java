package dev.capvm.machine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class SaveAndRestoreTest extends MachineFixture {
  private static void runAgain(Guest guest) {
    guest.context.set(Register.RIP, Guest.CODE);
    guest.context.set(Register.RDI, Guest.DATA);
    assertThat(guest.run()).isEqualTo(Guest.SYSCALL);
  }

  @Test
  void statesCanBeRestoredInAnyOrderWhicheverOthersAreDiscarded() {
    Random random = new Random(1);
    Ram ram = machine.ram();
    int[] used = random.ints(40, ram.firstFrame(), ram.frames()).distinct().toArray();
    long[] values = new long[used.length];
    List<MachineState> states = new ArrayList<>(List.of(machine.save()));
    List<long[]> expected = new ArrayList<>(List.of(values.clone()));
    for (int turn = 0; turn < 2000; turn++) {
      int dice = random.nextInt(8);
      if (dice == 0) {
        states.add(machine.save());
        expected.add(values.clone());
      } else if (dice == 1) {
        int chosen = random.nextInt(states.size());
        machine.restore(states.get(chosen));
        values = expected.get(chosen).clone();
        for (int i = 0; i < used.length; i++) {
          assertThat(ram.getLong(Ram.addressOf(used[i]))).isEqualTo(values[i]);
        }
      } else if (dice == 2 && states.size() > 3) {
        int chosen = random.nextInt(states.size());
        expected.remove(chosen);
        states.remove(chosen).discard();
      } else {
        int i = random.nextInt(used.length);
        values[i] = random.nextInt(3);
        ram.putLong(Ram.addressOf(used[i]), values[i]);
      }
    }
  }

  @Test
  void aStateCostsOnlyThePagesThatTheGuestChanged() {
    // mov rax, [rdi]; inc rax; mov [rdi], rax; syscall
    Guest guest = guest(Guest.bytes("48 8b 07  48 ff c0  48 89 07  0f 05"));
    runAgain(guest);
    MachineState first = machine.save();
    long time = cpu.now();
    runAgain(guest);
    assertThat(machine.ram().dirtyCount()).isEqualTo(1);
    assertThat(machine.save().bytesBeyond(first)).isEqualTo(Ram.PAGE_SIZE);

    machine.restore(first);
    assertThat(guest.readLong(Guest.DATA)).isEqualTo(1);
    assertThat(cpu.now()).isEqualTo(time);
  }

  @Test
  void translationsSurviveUnlessTheirBytesDiffer() {
    Guest guest = guest(Guest.bytes("b8 01 00 00 00  0f 05")); // mov eax, 1; syscall
    MachineState one = machine.save();
    guest.write(Guest.CODE + 1, new byte[] {1});
    runAgain(guest);
    machine.restore(one);
    assertThat(machine.ram().isTranslated(guest.frameAt(Guest.CODE))).isTrue();

    guest.write(Guest.CODE + 1, new byte[] {2});
    runAgain(guest);
    machine.restore(one);
    runAgain(guest);
    assertThat(guest.get(Register.RAX)).isEqualTo(1);
  }

  @Test
  void aDiscardedStateIsRefused() {
    MachineState state = machine.save();
    state.discard();
    assertThatThrownBy(() -> machine.restore(state)).hasMessageContaining("discarded");
  }

  @Test
  void anotherMachinesStateIsRefused() {
    try (Machine other = Machine.open(Machine.MIN_RAM_BYTES)) {
      MachineState foreign = other.save();
      assertThatThrownBy(() -> machine.restore(foreign)).hasMessageContaining("another machine");
    }
  }
}
