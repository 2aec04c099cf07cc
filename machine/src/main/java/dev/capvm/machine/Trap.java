package dev.capvm.machine;

/** Why {@link Cpu#run} returned. The context can be run again after any of these. */
public sealed interface Trap {
  /** The guest ran {@code syscall}. RIP and RCX point after it, and R11 holds RFLAGS. */
  record Syscall() implements Trap {}

  /** The page table denied an access. RIP is at the instruction, which will start over. */
  record PageFault(long address, Access access) implements Trap {}

  /** The instruction at RIP cannot run. For the trap flag's DEBUG, it is the next one. */
  record CpuException(Kind kind) implements Trap {
    /** The architectural exception. */
    public enum Kind {
      DIVIDE_ERROR,
      /** The guest's own trap flag, or {@code int1}. */
      DEBUG,
      /** {@code int3}. */
      BREAKPOINT,
      INVALID_OPCODE,
      /** A privileged instruction, or an address that is not canonical or not aligned. */
      GENERAL_PROTECTION,
      /** An unmasked x87 exception, which the instruction before this one left pending. */
      FLOATING_POINT,
      /** A return that no call matches, or a call past the shadow stack's limit. */
      SHADOW_STACK,
      /** An indirect branch landed at RIP, which is not {@code endbr64}. */
      BRANCH_TARGET,
      /** An unmasked SSE exception. */
      SIMD_FLOATING_POINT
    }
  }

  /** The budget is spent. */
  record SliceEnd() implements Trap {}

  /**
   * One of the {@link Probes} stopped the run.
   *
   * @param address the first watched byte that was touched, for a watchpoint; otherwise RIP
   */
  record Paused(Reason reason, long address) implements Trap {
    /** The kind of probe. */
    public enum Reason {
      STEP,
      BREAKPOINT,
      WATCHPOINT,
      CLOCK,
      /** One of the {@link Sites}. */
      SITE
    }
  }
}
