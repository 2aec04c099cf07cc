package dev.capvm.machine;

import static dev.capvm.machine.Guest.CODE;
import static dev.capvm.machine.Guest.DATA;
import static dev.capvm.machine.Guest.SLICE_END;
import static dev.capvm.machine.Guest.SYSCALL;
import static dev.capvm.machine.Register.RBX;
import static dev.capvm.machine.Register.RDI;
import static dev.capvm.machine.Trap.Paused.Reason.SITE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.machine.Trap.Paused;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Exploration's probes, and the interruption of a run at an exact time. */
class SitesTest extends MachineFixture {
  private final Sites sites = cpu.sites();

  @Test
  void anInterruptionEndsTheSliceInsideStraightLineCode() {
    Guest guest = guest("inc ebx; inc ebx; inc ebx; inc ebx; syscall");
    assertThat(cpu.run(guest.context, 1000, 3)).isEqualTo(SLICE_END);
    assertThat(guest.get(RBX)).isEqualTo(2);
    assertThat(cpu.run(guest.context, 1000, 3)).isEqualTo(SLICE_END);
    assertThat(cpu.now()).isEqualTo(4);
    assertThat(guest.run()).isEqualTo(SYSCALL);
  }

  @Test
  void marksAtomicsAndSyscallsPauseOnceAndKeepTheFlags() {
    Guest guest =
        guest(
            "cmp edi, edi; mark: setz bl; locked: lock inc dword ptr [rdi];"
                + " swap: xchg [rdi], eax; xchg eax, ecx; last: syscall");
    guest.context.set(RDI, DATA);
    sites.enable(new long[] {guest.label("mark")}, false);
    for (String label : List.of("mark", "locked", "swap", "last")) {
      assertThat(guest.run()).isEqualTo(new Paused(SITE, guest.label(label)));
      assertThat(cpu.now()).isEqualTo(guest.label(label) - CODE);
    }
    assertThat(guest.run()).isEqualTo(SYSCALL);
    assertThat(guest.get(RBX)).isEqualTo(1);
  }

  @Test
  void aMutedSiteInAHotLoopPausesAgainExactlyOnTime() {
    Guest guest = guest("1: nop; mark: inc ebx; jmp 1b");
    assertThat(guest.run(499)).isEqualTo(SLICE_END);
    long mark = guest.label("mark");
    sites.enable(new long[] {mark}, false);
    for (long until : new long[] {1001, 2002}) {
      sites.mute(mark, until);
      assertThat(guest.run()).isEqualTo(new Paused(SITE, mark));
    }
    assertThat(cpu.now()).isEqualTo(2006);
    sites.mute(mark, Long.MAX_VALUE);
    assertThat(guest.run(100)).isEqualTo(SLICE_END);
    sites.unmuteAll();
    assertThat(guest.run()).isEqualTo(new Paused(SITE, mark));
  }

  @Test
  void theLogNamesEachAccessWithItsInstructionOnce() {
    Guest guest =
        guest("mov ecx, 9; load: mov eax, [rdi]; store: mov [rdi+8], ax; dec ecx; jnz load; jmp .");
    guest.context.set(RDI, DATA);
    sites.enable(new long[0], true);
    sites.log(true);
    assertThat(guest.run(1000)).isEqualTo(SLICE_END);
    List<List<Object>> log = new ArrayList<>();
    sites.drainLog((pc, address, size, isWrite) -> log.add(List.of(pc, address, size, isWrite)));
    assertThat(log)
        .containsExactly(
            List.of(guest.label("load"), DATA, 4, false),
            List.of(guest.label("store"), DATA + 8, 2, true));
  }
}
