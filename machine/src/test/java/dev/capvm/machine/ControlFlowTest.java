package dev.capvm.machine;

import static dev.capvm.machine.Guest.CODE;
import static dev.capvm.machine.Guest.DATA;
import static dev.capvm.machine.Guest.SLICE_END;
import static dev.capvm.machine.Guest.SYSCALL;
import static dev.capvm.machine.Guest.exception;
import static dev.capvm.machine.Register.RAX;
import static dev.capvm.machine.Register.RBX;
import static dev.capvm.machine.Register.RSP;
import static dev.capvm.machine.Trap.CpuException.Kind.BRANCH_TARGET;
import static dev.capvm.machine.Trap.CpuException.Kind.SHADOW_STACK;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.machine.Assembler.Program;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ControlFlowTest extends MachineFixture {
  private static final String RECURSION_POINTERS_AND_A_SWITCH =
      """
      static long fib(long n);
      static long (*const volatile recurse)(long) = fib;
      static long fib(long n) {
        switch (n) {
          case 0: return 0;
          case 1: return 1;
          case 2: return recurse(1);
          case 3: return recurse(2) + 1;
          case 4: return recurse(3) + 1;
          case 5: return recurse(4) + 2;
          default: return recurse(n - 1) + fib(n - 2);
        }
      }
      void start(void) { __asm__ volatile("syscall" : : "a"(fib(18))); }
      """;

  private static Guest checked(Guest guest) {
    guest.context.setShadowStack(true);
    guest.context.setBranchTracking(true);
    return guest;
  }

  private List<Long> sliceEndsOf(Guest guest) {
    long start = cpu.now();
    List<Long> times = new ArrayList<>();
    Trap trap;
    do {
      trap = guest.run(300);
      times.add(cpu.now() - start);
    } while (trap.equals(SLICE_END));
    assertThat(trap).isEqualTo(SYSCALL);
    assertThat(guest.get(RAX)).isEqualTo(2584);
    return times;
  }

  @Test
  void compiledCodeRunsToTheSameClockWithChecksAndWithout() {
    Program program = Assembler.compile(RECURSION_POINTERS_AND_A_SWITCH, "-fcf-protection");
    assertThat(sliceEndsOf(checked(guest(program)))).isEqualTo(sliceEndsOf(guest(program)));
  }

  @Test
  void codeCompiledWithoutLandingPadsFailsBranchTracking() {
    Program program = Assembler.compile(RECURSION_POINTERS_AND_A_SWITCH, "-fcf-protection=none");
    assertThat(checked(guest(program)).run()).isEqualTo(exception(BRANCH_TARGET));
  }

  @ParameterizedTest
  @ValueSource(strings = {"ret", "ret 16", "rep ret"})
  void overwrittenReturnAddressFaultsAtTheReturnAndOnlyWhereChecked(String ret) {
    Guest guest =
        guest(
            "call f; ud2; f: mov qword ptr [rsp], offset other; back: " + ret + "; other: syscall");
    CpuContext unchecked = guest.context.copyFor(guest.table);
    checked(guest);
    assertThat(guest.run()).isEqualTo(exception(SHADOW_STACK));
    assertThat(guest.rip()).isEqualTo(guest.label("back"));
    assertThat(guest.get(RSP)).isEqualTo(Guest.STACK_TOP - 16);
    assertThat(cpu.now()).isEqualTo(5 + 8);
    assertThat(cpu.run(unchecked, 100)).isEqualTo(SYSCALL);
    assertThat(guest.run()).isEqualTo(exception(SHADOW_STACK));
  }

  @Test
  void returnFromAnotherStackOrWithoutACallFaults() {
    String pivot = "call f; syscall; f: mov rax, [rsp]; mov esp, %d; push rax; ret";
    assertThat(checked(guest(pivot.formatted(DATA + 64))).run()).isEqualTo(exception(SHADOW_STACK));
    assertThat(checked(guest("ret")).run()).isEqualTo(exception(SHADOW_STACK));
  }

  @Test
  void longjmpMaySkipFramesAnyNumberOfTimes() {
    Guest guest =
        checked(
            guest(
                """
                call main; syscall
                main: mov rbp, rsp; mov ebx, 300000
                again: endbr64; dec ebx; jz 1f; call a; 1: ret
                a: call b
                b: mov rsp, rbp; mov eax, offset again; jmp rax
                """));
    assertThat(guest.run()).isEqualTo(SYSCALL);
  }

  @Test
  void shadowStackCanStartInsideCallsAndChecksAllLaterOnes() {
    Guest guest =
        guest(
            """
            call a; call bad; nop; syscall
            a: call b; ret
            b: syscall; ret
            bad: inc qword ptr [rsp]; back: ret
            """);
    assertThat(guest.run()).isEqualTo(SYSCALL);
    assertThat(checked(guest).run()).isEqualTo(exception(SHADOW_STACK));
    assertThat(guest.rip()).isEqualTo(guest.label("back"));
  }

  @Test
  void copyHasItsOwnShadowStack() {
    Guest guest = checked(guest("call a; call b; syscall; a: syscall; ret; b: ret"));
    assertThat(guest.run()).isEqualTo(SYSCALL);
    PageTable table = machine.newPageTable(frames);
    guest.table.copyTo(table, 0, PageTable.ADDRESS_LIMIT, Guest.RWX, frame -> {});
    int stack = frames.allocate();
    machine.ram().copy(guest.frameAt(Guest.STACK_TOP - 8), stack);
    table.map(Guest.STACK_TOP - 8, stack, Guest.RW);
    CpuContext child = guest.context.copyFor(table);
    assertThat(guest.run()).isEqualTo(SYSCALL);
    assertThat(cpu.run(child, 100)).isEqualTo(SYSCALL);
  }

  @Test
  void callPastTheLimitFaults() {
    Guest guest = checked(guest("1: inc ebx; deeper: call 1b"));
    assertThat(guest.runPaged()).isEqualTo(exception(SHADOW_STACK));
    assertThat(guest.get(RBX)).isEqualTo(CpuContext.MAX_SHADOW_FRAMES + 1);
    assertThat(guest.rip()).isEqualTo(guest.label("deeper"));
  }

  @ParameterizedTest
  @ValueSource(strings = {"jmp rax", "call rax", "jmp [rsp]", "call [rsp]"})
  void indirectBranchNeedsEndbr64OrNotrack(String branch) {
    String program = "mov eax, offset target; push rax; %s; target: %s; syscall";
    Guest stray = checked(guest(program.formatted(branch, "nop")));
    assertThat(stray.run()).isEqualTo(exception(BRANCH_TARGET));
    assertThat(stray.rip()).isEqualTo(stray.label("target"));
    assertThat(checked(guest(program.formatted(branch, "endbr64"))).run()).isEqualTo(SYSCALL);
    assertThat(checked(guest(program.formatted("notrack " + branch, "nop"))).run())
        .isEqualTo(SYSCALL);
  }

  @Test
  void landingIsStillCheckedAfterPreemptionAndAPageFault() {
    Guest guest = checked(guest("mov eax, 0x9000; jmp rax"));
    assertThat(guest.run(0)).isEqualTo(SLICE_END);
    assertThat(guest.run()).isEqualTo(new Trap.PageFault(0x9000, Access.EXECUTE));
    guest.table.map(0x9000, guest.frameAt(CODE), Guest.RX);
    assertThat(guest.run()).isEqualTo(exception(BRANCH_TARGET));
  }
}
