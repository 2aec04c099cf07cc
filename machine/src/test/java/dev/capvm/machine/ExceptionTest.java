package dev.capvm.machine;

import static dev.capvm.machine.Guest.CODE;
import static dev.capvm.machine.Guest.DATA;
import static dev.capvm.machine.Guest.SYSCALL;
import static dev.capvm.machine.Guest.bytes;
import static dev.capvm.machine.Guest.exception;
import static dev.capvm.machine.Register.RAX;
import static dev.capvm.machine.Register.RBX;
import static dev.capvm.machine.Register.RCX;
import static dev.capvm.machine.Register.RDX;
import static dev.capvm.machine.Register.RFLAGS;
import static dev.capvm.machine.Register.RIP;
import static dev.capvm.machine.Trap.CpuException.Kind.DEBUG;
import static dev.capvm.machine.Trap.CpuException.Kind.DIVIDE_ERROR;
import static dev.capvm.machine.Trap.CpuException.Kind.FLOATING_POINT;
import static dev.capvm.machine.Trap.CpuException.Kind.GENERAL_PROTECTION;
import static dev.capvm.machine.Trap.CpuException.Kind.INVALID_OPCODE;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.machine.Trap.CpuException.Kind;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ExceptionTest extends MachineFixture {
  @ParameterizedTest(name = "{0}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          hlt                   | f4               | GENERAL_PROTECTION
          cli                   | fa               | GENERAL_PROTECTION
          sti                   | fb               | GENERAL_PROTECTION
          mov cr3, rax          | 0f 22 d8         | GENERAL_PROTECTION
          mov rax, dr7          | 0f 21 f8         | GENERAL_PROTECTION
          wrmsr                 | 0f 30            | GENERAL_PROTECTION
          rdpmc                 | 0f 33            | GENERAL_PROTECTION
          swapgs                | 0f 01 f8         | GENERAL_PROTECTION
          lgdt [rax]            | 0f 01 10         | GENERAL_PROTECTION
          sgdt [rax]            | 0f 01 00         | GENERAL_PROTECTION
          in al, 0x60           | e4 60            | GENERAL_PROTECTION
          out dx, eax           | ef               | GENERAL_PROTECTION
          rep outsb             | f3 6e            | GENERAL_PROTECTION
          int 0x80              | cd 80            | GENERAL_PROTECTION
          iretq                 | 48 cf            | GENERAL_PROTECTION
          sysretq               | 48 0f 07         | GENERAL_PROTECTION
          retf                  | cb               | GENERAL_PROTECTION
          jmp far [rax]         | ff 28            | GENERAL_PROTECTION
          mov ds, eax           | 8e d8            | GENERAL_PROTECTION
          pop fs                | 0f a1            | GENERAL_PROTECTION
          16 bytes of prefixes  | 66666666 66666666 66666666 66666690 | GENERAL_PROTECTION
          16 bytes with operand | 66666666 66666648 b8000000 0000000000 | GENERAL_PROTECTION
          int3                  | cc               | BREAKPOINT
          int 3                 | cd 03            | BREAKPOINT
          int1                  | f1               | DEBUG
          div ecx               | f7 f1            | DIVIDE_ERROR
          ud2                   | 0f 0b            | INVALID_OPCODE
          aaa                   | 37               | INVALID_OPCODE
          sysenter              | 0f 34            | INVALID_OPCODE
          lock bts eax, eax     | f0 0f ab c0      | INVALID_OPCODE
          lock cmp [rax], eax   | f0 39 00         | INVALID_OPCODE
          lock mov [rax], eax   | f0 89 00         | INVALID_OPCODE
          call far eax          | ff d8            | INVALID_OPCODE
          enter 0, 2            | c8 00 00 02      | INVALID_OPCODE
          misplaced REX         | 48 66 ff c0      | INVALID_OPCODE
          vpxor xmm0,xmm1,xmm2  | c5 f1 ef c2      | INVALID_OPCODE
          andn eax, ebx, ecx    | c4 e2 60 f2 c1   | INVALID_OPCODE
          EVEX vpxord           | 62 f1 75 48 ef c2 | INVALID_OPCODE
          popcnt eax, eax       | f3 0f b8 c0      | INVALID_OPCODE
          pshufb xmm0, xmm1     | 66 0f 38 00 c1   | INVALID_OPCODE
          rdrand eax            | 0f c7 f0         | INVALID_OPCODE
          rdseed eax            | 0f c7 f8         | INVALID_OPCODE
          wrfsbase rax          | f3 48 0f ae d0   | INVALID_OPCODE
          xgetbv                | 0f 01 d0         | INVALID_OPCODE
          xsave [rax]           | 0f ae 20         | INVALID_OPCODE
          """)
  void refusedInstructionTrapsAtItselfEveryTimeAndHarmsNobody(String name, String hex, Kind kind) {
    Guest guest = guest(bytes("ff c3" + hex + "ff c3 0f 05")); // between two of `inc ebx`
    for (int attempt = 0; attempt < 3; attempt++) {
      assertThat(guest.run()).as(name).isEqualTo(exception(kind));
      assertThat(guest.rip()).isEqualTo(CODE + 2);
      assertThat(guest.get(RBX)).isEqualTo(1);
      assertThat(cpu.now()).isEqualTo(2);
    }
    assertThat(guest(bytes("0f 05")).run()).isEqualTo(SYSCALL);
  }

  /** Some of Intel's processors differ here, so DifferentialTest has to let it pass. */
  @ParameterizedTest
  @ValueSource(strings = {"bsf", "bsr"})
  void bitScanThatFindsNothingWritesNothing(String scan) {
    Guest guest = guest("mov rbx, -5; " + scan + " ebx, eax; syscall");
    assertThat(guest.run()).isEqualTo(SYSCALL);
    assertThat(guest.get(RBX)).isEqualTo(-5);
  }

  @Test
  void guestRunsInRing3() {
    Guest guest = guest("mov eax, cs; mov ebx, ss; syscall");
    assertThat(guest.run()).isEqualTo(SYSCALL);
    assertThat(guest.get(RAX)).isEqualTo(0x33);
    assertThat(guest.get(RBX)).isEqualTo(0x2b);
  }

  @Test
  void syscallSetsRcxAndR11AsHardwareDoes() {
    Guest guest = guest("xor eax, eax; stc; std; syscall; after:");
    assertThat(guest.run()).isEqualTo(SYSCALL);
    assertThat(guest.rip()).isEqualTo(guest.label("after")).isEqualTo(guest.get(RCX));
    assertThat(guest.get(Register.R11)).isEqualTo(0x647).isEqualTo(guest.get(RFLAGS));
  }

  @Test
  void faultsInARowNeverBecomeADoubleFault() {
    Guest guest = guest("a: div ecx; b: mov eax, [0]; c: hlt");
    for (int round = 0; round < 3; round++) {
      guest.context.set(RIP, guest.label("a"));
      assertThat(guest.run()).isEqualTo(exception(DIVIDE_ERROR));
      guest.context.set(RIP, guest.label("b"));
      assertThat(guest.run()).isEqualTo(new Trap.PageFault(0, Access.READ));
      guest.context.set(RIP, guest.label("c"));
      assertThat(guest.run()).isEqualTo(exception(GENERAL_PROTECTION));
    }
  }

  @Test
  void quotientThatDoesNotFitIsADivideError() {
    Guest guest = guest("mov rax, 1 << 63; cqo; mov rcx, -1; idiv rcx");
    assertThat(guest.run()).isEqualTo(exception(DIVIDE_ERROR));
  }

  @Test
  void unmaskedX87ExceptionIsRaisedByTheNextWait() {
    Guest guest = guest("push 0x37b; fldcw [rsp]; fld1; fldz; fdivp; wait: fwait; syscall");
    assertThat(guest.run()).isEqualTo(exception(FLOATING_POINT));
    assertThat(guest.rip()).isEqualTo(guest.label("wait"));
  }

  @Test
  void misalignedFxsaveIsAProtectionFault() {
    Guest guest = guest("nop; fxsave [%d]".formatted(DATA + 8));
    assertThat(guest.run()).isEqualTo(exception(GENERAL_PROTECTION));
    assertThat(guest.rip()).isEqualTo(CODE + 1);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void misalignedMovapsFaultsUnlessAlignmentIsLenient(boolean isLenient) {
    cpu.setLenientAlignment(isLenient);
    Guest guest = guest("movaps [%1$d], xmm0; addps xmm0, [%1$d]; syscall".formatted(DATA + 8));
    assertThat(guest.run()).isEqualTo(isLenient ? SYSCALL : exception(GENERAL_PROTECTION));
  }

  @Test
  void guestsTrapFlagTrapsAfterTheFollowingInstruction() {
    Guest guest = guest("push 0x100; popf; inc ebx; next: inc ebx; syscall");
    assertThat(guest.run()).isEqualTo(exception(DEBUG));
    assertThat(guest.rip()).isEqualTo(guest.label("next"));
    assertThat(guest.get(RBX)).isEqualTo(1);
  }

  @ParameterizedTest
  @ValueSource(longs = {1L << 47, Long.MIN_VALUE, 0xffff_7fff_ffff_ffffL})
  void nonCanonicalAddressIsAProtectionFault(long address) {
    Guest guest = guest(bytes("8a 03")); // mov al, [rbx]
    guest.context.set(RBX, address);
    assertThat(guest.run()).isEqualTo(exception(GENERAL_PROTECTION));
    guest.context.set(RIP, address);
    assertThat(guest.run()).isEqualTo(exception(GENERAL_PROTECTION));
  }

  @Test
  void privilegedFlagsCannotBeSetFromEitherSide() {
    Guest guest = guest("pushf; pop rbx; push ~0x100; popf; pushf; pop rdx; in al, 0");
    guest.context.set(RFLAGS, ~0x100L);
    assertThat(guest.run()).isEqualTo(exception(GENERAL_PROTECTION));
    assertThat(guest.get(RBX)).isEqualTo(0x244ed7).isEqualTo(guest.get(RDX));
  }

  @Test
  void cpuidDescribesBaselineX8664() {
    Guest guest = guest("xor eax, eax; cpuid; mov esi, ecx; syscall; mov eax, 1; cpuid; ud2");
    assertThat(guest.run()).isEqualTo(SYSCALL);
    ByteBuffer vendor = ByteBuffer.allocate(12).order(ByteOrder.LITTLE_ENDIAN);
    vendor.putInt((int) guest.get(RBX)).putInt((int) guest.get(RDX));
    vendor.putInt((int) guest.get(Register.RSI));
    assertThat(new String(vendor.array(), US_ASCII)).isEqualTo("capvmx86 cpu");

    assertThat(guest.run()).isEqualTo(exception(INVALID_OPCODE));
    assertThat(guest.get(RDX) >> 26 & 1).as("SSE2").isEqualTo(1);
    assertThat(guest.get(RCX)).as("SSE3 and later").isZero();
  }
}
