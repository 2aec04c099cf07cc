package dev.capvm.kernel.event;

import dev.capvm.machine.Access;
import dev.capvm.machine.Trap;
import dev.capvm.schema.abi.FaultType;

/** Why a thread could not go on. */
public sealed interface Fault {
  FaultType type();

  /** An access that the address space does not allow. */
  record Memory(long address, Access access, Cause cause) implements Fault {
    /** What the access ran into. */
    public enum Cause {
      UNMAPPED,
      FORBIDDEN,
      STACK_OVERFLOW
    }

    @Override
    public FaultType type() {
      return FaultType.MEMORY;
    }
  }

  /** An instruction that the CPU would not carry out. */
  record Instruction(Trap.CpuException.Kind kind) implements Fault {
    @Override
    public FaultType type() {
      return switch (kind) {
        case DIVIDE_ERROR, FLOATING_POINT, SIMD_FLOATING_POINT -> FaultType.ARITHMETIC;
        case DEBUG, BREAKPOINT -> FaultType.BREAKPOINT;
        case INVALID_OPCODE -> FaultType.INVALID_OPCODE;
        case GENERAL_PROTECTION -> FaultType.PROTECTION;
        case SHADOW_STACK, BRANCH_TARGET -> FaultType.CONTROL_FLOW;
      };
    }
  }

  /** A syscall that is neither of the kernel's two, in a process with no handler. */
  record UnknownSyscall(long number) implements Fault {
    @Override
    public FaultType type() {
      return FaultType.UNKNOWN_SYSCALL;
    }
  }

  /** The number of the Linux signal for the same fault. */
  default int signal() {
    return switch (type()) {
      case INVALID_OPCODE -> 4;
      case BREAKPOINT -> 5;
      case ARITHMETIC -> 8;
      case UNKNOWN_SYSCALL -> 31;
      default -> 11;
    };
  }
}
