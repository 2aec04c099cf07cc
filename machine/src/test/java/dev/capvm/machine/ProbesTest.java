package dev.capvm.machine;

import static dev.capvm.machine.Guest.CODE;
import static dev.capvm.machine.Guest.DATA;
import static dev.capvm.machine.Guest.SLICE_END;
import static dev.capvm.machine.Guest.SYSCALL;
import static dev.capvm.machine.Register.RBX;
import static dev.capvm.machine.Register.RIP;
import static dev.capvm.machine.Trap.Paused.Reason.BREAKPOINT;
import static dev.capvm.machine.Trap.Paused.Reason.CLOCK;
import static dev.capvm.machine.Trap.Paused.Reason.STEP;
import static dev.capvm.machine.Trap.Paused.Reason.WATCHPOINT;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import dev.capvm.machine.Trap.Paused;
import org.junit.jupiter.api.Test;

/** Each probe by example. {@link FuzzTest} shows that none of them changes a run. */
class ProbesTest extends MachineFixture {
  private final Probes probes = cpu.probes();

  @Test
  void everyInstructionIsOneStepAndTheGuestCannotTell() {
    Guest guest = guest("pushf; pop rbx; syscall; jmp .");
    probes.singleStep(true);
    assertThat(guest.run()).isEqualTo(new Paused(STEP, CODE + 1));
    assertThat(guest.run()).isEqualTo(new Paused(STEP, CODE + 2));
    assertThat(guest.get(RBX)).isEqualTo(0x202);
    assertThat(guest.run()).isEqualTo(SYSCALL);
    assertThat(guest.run()).isEqualTo(new Paused(STEP, CODE + 4));
    assertThat(cpu.now()).isEqualTo(4);
    assertThat(guest.run(0)).isEqualTo(new Paused(STEP, CODE + 4));
    assertThat(guest.run(-2)).isEqualTo(SLICE_END);
    assertThat(cpu.now()).isEqualTo(6);
  }

  @Test
  void breakpointInAHotLoopHitsOnceForEachArrival() {
    Guest guest = guest("1: nop; mark: inc ebx; jmp 1b");
    assertThat(guest.run(499)).isEqualTo(SLICE_END);
    probes.addBreakpoint(guest.table, guest.label("mark"));
    for (int round = 100; round < 103; round++) {
      assertThat(guest.run()).isEqualTo(new Paused(BREAKPOINT, guest.label("mark")));
      assertThat(guest.get(RBX)).isEqualTo(round);
    }
    probes.removeBreakpoint(guest.table, guest.label("mark"));
    assertThat(guest.run(500)).isEqualTo(SLICE_END);
  }

  @Test
  void breakpointHitsOnlyItsOwnAddressSpaceAndLeavesMemoryAlone() {
    Guest first = guest("call far_away; syscall; .org 4096; far_away: mov bl, [far_away]; ret");
    Guest second = guest(Guest.bytes("90"));
    first.table.copyTo(second.table, CODE, DATA, Guest.RX, frame -> {});
    probes.addBreakpoint(first.table, first.label("far_away"));
    assertThat(second.run()).isEqualTo(SYSCALL);
    assertThat(first.run()).isEqualTo(new Paused(BREAKPOINT, first.label("far_away")));
    second.context.set(RIP, CODE);
    assertThat(second.run()).isEqualTo(SYSCALL);
    assertThat(first.run()).isEqualTo(SYSCALL);
    assertThat(first.get(RBX)).isEqualTo(0x8a);
  }

  @Test
  void breakpointIsNotHitAgainAfterAFaultOrInEachRoundOfARep() {
    Guest guest = guest("mov edi, 0x9000; mov ecx, 9000; fill: rep stosb; syscall");
    probes.addBreakpoint(guest.table, guest.label("fill"));
    assertThat(guest.run()).isEqualTo(new Paused(BREAKPOINT, guest.label("fill")));
    assertThat(guest.runPaged()).isEqualTo(SYSCALL);
  }

  @Test
  void spacesThatShareAHotLoopEachHitOnlyTheirOwnBreakpoint() {
    Guest first =
        guest("1: inc ebx; test bl, 63; jnz 1b; one: jmp 2f; 2: nop; two: test bl, bl; jmp 1b");
    Guest second = guest(Guest.bytes("90"));
    first.table.copyTo(second.table, CODE, DATA, Guest.RX, frame -> {});
    probes.addBreakpoint(first.table, first.label("one"));
    probes.addBreakpoint(second.table, first.label("two"));
    for (int round = 1; round <= 4; round++) {
      assertThat(first.run()).isEqualTo(new Paused(BREAKPOINT, first.label("one")));
      assertThat(second.run()).isEqualTo(new Paused(BREAKPOINT, first.label("two")));
      assertThat(first.get(RBX)).isEqualTo(64L * round).isEqualTo(second.get(RBX));
    }
  }

  @Test
  void breakpointOnAnInstructionThatHasBegunWaitsForTheNextArrival() {
    Guest guest =
        guest("mov edi, %d; mov ecx, 4200; fill: rep stosb; syscall".formatted(Guest.DATA));
    for (int stop = 0; stop < 3; stop++) {
      probes.clear();
      probes.pauseAt(stop == 0 ? 110 : Probes.NEVER);
      assertThat(guest.run(stop == 1 ? 100 : 100_000)).isNotEqualTo(SYSCALL);
      assertThat(guest.rip()).isEqualTo(guest.label("fill"));
      probes.addBreakpoint(guest.table, guest.label("fill"));
      assertThat(guest.run(0)).isNotInstanceOf(Paused.class);
    }
  }

  @Test
  void watchpointAmongBusyNeighboursStopsOnlyForItsOwnBytes() {
    long alias = DATA + (1 << 24);
    Guest guest =
        guest(
            """
            mov ebx, %d; mov ecx, 50
            1: .rept 200; inc qword ptr [rbx]; movups [rbx + 9], xmm0; .endr
            lock inc byte ptr [rbx + 7]; mov al, [rbx + 8]; mov [%d], al; dec ecx; jnz 1b
            lea rdi, [rbx + 9]; mov ecx, 99; rep stosb
            lock inc word ptr [rbx + 7]; after: syscall
            """
                .formatted(DATA, alias + 8));
    guest.map(alias, Guest.RW);
    probes.addWatchpoint(guest.table, DATA + 8, 1, Permissions.WRITE);
    assertThat(guest.run()).isEqualTo(new Paused(WATCHPOINT, DATA + 8));
    assertThat(guest.rip()).isEqualTo(guest.label("after"));
  }

  @Test
  void watchpointStopsAfterTheInstructionThatTouchesItsBytes() {
    Guest guest =
        guest(
            """
            mov ebx, %d
            mov qword ptr [rbx], 1; mov qword ptr [rbx + 16], 1; mov rax, [rbx + 8]
            mov dword ptr [rbx + 6], -1; after: nop; syscall
            """
                .formatted(DATA));
    probes.addWatchpoint(guest.table, DATA + 8, 8, Permissions.WRITE);
    assertThat(guest.run()).isEqualTo(new Paused(WATCHPOINT, DATA + 8));
    assertThat(guest.rip()).isEqualTo(guest.label("after"));
    assertThat(guest.readLong(DATA + 8)).isEqualTo(0xffff);
    assertThat(guest.run()).isEqualTo(SYSCALL);
  }

  @Test
  void loadAcrossPagesHitsOnlyTheBytesThatItReads() {
    long boundary = DATA + Ram.PAGE_SIZE;
    Guest guest =
        guest("mov rax, [%d]; mov rax, [%d]; after: syscall".formatted(boundary - 6, boundary - 2));
    guest.map(boundary, Guest.RW);
    probes.addWatchpoint(guest.table, boundary + 4, 1, Permissions.READ);
    assertThat(guest.run()).isEqualTo(new Paused(WATCHPOINT, boundary + 4));
    assertThat(guest.rip()).isEqualTo(guest.label("after"));
  }

  @Test
  void watchpointSeesStoresMadeByTheFpuButNotThoseOfOtherSpaces() {
    String program = "fld1; fstp tbyte ptr [%d]; syscall".formatted(DATA);
    Guest watched = guest(program);
    probes.addWatchpoint(watched.table, DATA + 9, 1, Guest.RW);
    assertThat(guest(program).run()).isEqualTo(SYSCALL);
    assertThat(watched.run()).isEqualTo(new Paused(WATCHPOINT, DATA + 9));
  }

  @Test
  void pauseAtStopsOnceAtTheFirstBoundaryThatIsLateEnough() {
    Guest guest = guest("1: mov eax, 1; inc ebx; jmp 1b");
    probes.pauseAt(9_000_001);
    assertThat(guest.run()).isEqualTo(new Paused(CLOCK, CODE + 5));
    assertThat(cpu.now()).isEqualTo(9_000_005);
    probes.pauseAt(9_000_005);
    assertThat(guest.run()).isEqualTo(new Paused(CLOCK, CODE + 5));
    assertThat(cpu.now()).isEqualTo(9_000_005);
    assertThat(guest.run(100)).isEqualTo(SLICE_END);
  }

  @Test
  void probesHaveStatedLimitsAndClearRemovesThemAll() {
    Guest guest = guest("push rax; syscall");
    for (int i = 0; i < Probes.MAX_BREAKPOINTS; i++) {
      probes.addBreakpoint(guest.table, CODE + i);
    }
    for (int i = 0; i < Probes.MAX_WATCHPOINTS; i++) {
      probes.addWatchpoint(guest.table, Guest.STACK_TOP - i, 1, Guest.RW);
    }
    assertThatIllegalStateException().isThrownBy(() -> probes.addBreakpoint(guest.table, 0));
    assertThatIllegalStateException().isThrownBy(() -> probes.addWatchpoint(guest.table, 0, 1, 1));
    assertThat(guest.run()).isEqualTo(new Paused(BREAKPOINT, CODE));
    probes.singleStep(true);
    probes.pauseAt(1);
    probes.clear();
    assertThat(guest.run()).isEqualTo(SYSCALL);
  }
}
