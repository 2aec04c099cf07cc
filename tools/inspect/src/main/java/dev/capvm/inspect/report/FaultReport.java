package dev.capvm.inspect.report;

import com.github.icedland.iced.x86.Instruction;
import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.Disassembler;
import dev.capvm.inspect.code.ProcessCode;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Fault;
import dev.capvm.kernel.memory.AddressSpace;
import dev.capvm.kernel.memory.Anonymous;
import dev.capvm.kernel.memory.Area;
import dev.capvm.kernel.memory.Layout;
import dev.capvm.kernel.memory.StoredFile;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.machine.Access;
import dev.capvm.machine.Permissions;
import dev.capvm.schema.abi.FaultType;
import java.util.Optional;

/** Explains one fault: what happened, where, and what to do about it. */
final class FaultReport {
  private final Event.Faulted event;
  private final AddressSpace space;
  private final ProcessCode code;
  private final boolean isOverQuota;

  FaultReport(Event.Faulted event, GuestThread thread, ProcessCode code) {
    this.event = event;
    this.space = thread.process().space();
    this.isOverQuota = thread.context().shadowStackShortfall() > 0;
    this.code = code;
  }

  String text(String verb) {
    byte[] bytes = space.pager().peek(event.rip(), Disassembler.MAX_INSTRUCTION_BYTES);
    Instruction instruction = Disassembler.decode(bytes, event.rip());
    return Text.process(event.process())
        + " "
        + verb
        + ": "
        + cause()
        + "\n  at "
        + code.describe(event.rip())
        + (bytes.length == 0 ? "" : ":  " + Disassembler.format(instruction))
        + (event.thread() == 1 ? "" : "  (thread " + event.thread() + ")")
        + hint(instruction).map(hint -> "\n  " + hint).orElse("");
  }

  private String cause() {
    if (event.fault() instanceof Fault.Memory memory) {
      return cause(memory);
    }
    if (event.fault() instanceof Fault.UnknownSyscall syscall) {
      return "unknown syscall " + Long.toUnsignedString(syscall.number());
    }
    return switch (((Fault.Instruction) event.fault()).kind()) {
      case DIVIDE_ERROR -> "division by zero, or a quotient that overflows";
      case DEBUG -> "debug trap";
      case BREAKPOINT -> "breakpoint instruction";
      case INVALID_OPCODE -> "invalid opcode";
      case GENERAL_PROTECTION -> "protection fault: a privileged instruction or a bad operand";
      case FLOATING_POINT, SIMD_FLOATING_POINT -> "floating-point exception";
      case SHADOW_STACK ->
          isOverQuota
              ? "cfib: the shadow stack cannot grow, as the quota on kernel memory is reached"
              : "cfib: a return that does not match the shadow stack";
      case BRANCH_TARGET -> "cfif: an indirect branch that does not land on endbr64";
    };
  }

  private String cause(Fault.Memory fault) {
    String address = Text.hex(fault.address());
    String access =
        switch (fault.access()) {
          case READ -> "read of";
          case WRITE -> "write to";
          case EXECUTE -> "jump to";
        };
    Area area = space.areaAt(fault.address());
    if (fault.cause() == Fault.Memory.Cause.STACK_OVERFLOW) {
      return "stack overflow: " + access + " " + address;
    }
    if (area == null) {
      return access + " unmapped address " + address;
    }
    String lack =
        area.permissions() == Permissions.NONE
            ? "inaccessible"
            : fault.access() == Access.WRITE ? "read-only" : "non-executable";
    String page = Text.hex(Layout.pageOf(fault.address()));
    return "%s %s page %s (%s)".formatted(access, lack, page, placeOf(area, fault.address()));
  }

  private String placeOf(Area area, long address) {
    StoredFile file = area.backing().file();
    if (file != null) {
      String name = Text.safe(file.name().substring(file.name().lastIndexOf('/') + 1));
      return code.at(address)
              .symbols()
              .sectionAt(address)
              .map(section -> section.name() + " of ")
              .orElse("")
          + name;
    }
    if (!(area.backing() instanceof Anonymous use)) {
      return "shared memory";
    }
    return switch (use) {
      case MEMORY -> "anonymous memory";
      case STACK, GUARD -> "a stack";
      case TLS -> "thread-local storage";
      case RING -> "a ring";
      case CAP_SET -> "the CapSet";
      case ARGUMENTS -> "the arguments";
    };
  }

  private Optional<String> hint(Instruction instruction) {
    if (event.fault() instanceof Fault.UnknownSyscall || hasLibcWithoutLayer()) {
      return Optional.of(
          "this may be a Linux binary; say so with --abi linux, or with abi = \"linux\"");
    }
    if (event.fault().type() != FaultType.INVALID_OPCODE) {
      return Optional.empty();
    }
    return InstructionSets.flagFor(instruction)
        .map(
            flag -> "capvm runs baseline x86-64; drop " + flag + ", or the -march that implies it");
  }

  /** Such a program looks for Linux's stack, and may fault before its first syscall. */
  private boolean hasLibcWithoutLayer() {
    return !code.hasLoader()
        && code.symbol("__libc_start_main").isPresent()
        && code.image().symbols().section(LibcState.NOTES).isEmpty()
        && code.symbol("capvm_libc_start").isEmpty();
  }
}
