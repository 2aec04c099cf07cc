package dev.capvm.machine;

import static dev.capvm.machine.Guest.DATA;
import static dev.capvm.machine.Guest.SYSCALL;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatIndexOutOfBoundsException;

import dev.capvm.machine.Assembler.Program;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class MachineTest extends MachineFixture {
  @Test
  void topOfAHugeRamServesAsCodeAndData() {
    try (Machine huge = Machine.open(65L << 30)) {
      Guest guest = new Guest(huge, new FramePool(huge.ram()), Guest.bytes("90"));
      int last = huge.ram().frames() - 1;
      guest.table.map(DATA, last, Guest.RW);
      guest.table.map(Guest.CODE, last - 1, Guest.RX);
      for (int value = 1; value < 3; value++) {
        guest.write(
            Guest.CODE,
            Assembler.assemble("mov byte ptr [%d], %d; syscall".formatted(DATA, value)).code());
        guest.context.set(Register.RIP, Guest.CODE);
        assertThat(guest.run()).isEqualTo(SYSCALL);
        assertThat(huge.ram().getLong(Ram.addressOf(last))).isEqualTo(value);
      }
    }
  }

  @Test
  void sizeOutOfRangeIsRefused() {
    assertThatIllegalArgumentException().isThrownBy(() -> Machine.open(4096));
    assertThatIllegalArgumentException().isThrownBy(() -> Machine.open(1L << 40));
  }

  @Test
  void accessOutsideRamOrAcrossAPageThrows() {
    Ram ram = machine.ram();
    assertThatIndexOutOfBoundsException().isThrownBy(() -> ram.getByte(-1));
    assertThatIndexOutOfBoundsException().isThrownBy(() -> ram.zero(ram.frames()));
    assertThatIndexOutOfBoundsException().isThrownBy(() -> ram.putLong(0x8ffc, 0));
    assertThatIndexOutOfBoundsException().isThrownBy(() -> ram.write(0x8ffc, new byte[8], 0, 8));
  }

  @Test
  void useAfterCloseThrowsAndContextsStayReadable() {
    Guest guest = guest("pcmpeqd xmm0, xmm0; syscall");
    guest.run();
    machine.close();
    assertThatIllegalStateException().isThrownBy(guest::run);
    assertThatIllegalStateException().isThrownBy(() -> guest.ram.getLong(0x8000));
    assertThatIllegalStateException().isThrownBy(() -> guest.ram.zero(8));
    assertThatIllegalStateException().isThrownBy(() -> guest.table.entry(DATA));
    assertThatIllegalStateException().isThrownBy(() -> machine.newPageTable(frames));
    assertThat(guest.context.fxsave()[160]).isEqualTo((byte) -1);
  }

  @Test
  void contextOfADestroyedTableOrAnotherMachineIsRefused() {
    Guest guest = guest(Guest.bytes("0f 05"));
    try (Machine other = Machine.open(1 << 20)) {
      assertThatIllegalArgumentException().isThrownBy(() -> other.cpu().run(guest.context, 1));
    }
    guest.destroy();
    assertThatIllegalStateException().isThrownBy(guest::run);
  }

  @Test
  void machinesOnDifferentThreadsDoNotMeet() {
    Program sum =
        Assembler.assemble("mov ecx, 3000; 1: add [%d], rbx; loop 1b; syscall".formatted(DATA));
    List<CompletableFuture<Long>> sums =
        LongStream.range(0, 4)
            .mapToObj(
                i ->
                    CompletableFuture.supplyAsync(
                        () -> sumOnNewMachines(sum, i), job -> new Thread(job).start()))
            .toList();
    assertThat(sums.stream().map(CompletableFuture::join))
        .containsExactly(0L, 60_000L, 120_000L, 180_000L);
  }

  private static long sumOnNewMachines(Program program, long addend) {
    long sum = 0;
    for (int i = 0; i < 20; i++) {
      try (Machine own = Machine.open(1 << 20)) {
        Guest guest = new Guest(own, new FramePool(own.ram()), program);
        guest.context.set(Register.RBX, addend);
        Trap trap;
        do {
          trap = guest.run(50);
        } while (trap.equals(Guest.SLICE_END));
        sum += guest.readLong(DATA);
      }
    }
    return sum;
  }

  @Test
  void closeGivesAllMappingsBack() throws IOException {
    long before = mappedGibibytes();
    for (int i = 0; i < 200; i++) {
      Machine.open(1L << 30).close();
    }
    // A leak of just the code buffers would be over 12 GiB.
    assertThat(mappedGibibytes() - before).isLessThan(2);
  }

  private static long mappedGibibytes() throws IOException {
    String statm = Files.readString(Path.of("/proc/self/statm"));
    long pages = Long.parseLong(statm.substring(0, statm.indexOf(' ')));
    return pages >> (30 - Ram.PAGE_SHIFT);
  }
}
