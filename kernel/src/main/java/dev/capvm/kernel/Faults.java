package dev.capvm.kernel;

import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Fault;
import dev.capvm.kernel.memory.AddressSpace;
import dev.capvm.kernel.memory.Anonymous;
import dev.capvm.kernel.memory.Area;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.machine.Permissions;
import dev.capvm.machine.Register;
import dev.capvm.machine.Trap;

/** Explains a trap that the kernel cannot resolve. */
final class Faults {
  private static final int SYSCALL_INSTRUCTION_BYTES = 2;

  /** How far from the stack pointer an access still counts as one to the stack. */
  private static final int STACK_REACH = 64 << 10;

  private static final int RED_ZONE_BYTES = 128;

  private Faults() {}

  static Event.Faulted describe(GuestThread thread, Trap trap, long now) {
    long rip = thread.context().get(Register.RIP);
    Fault fault;
    if (trap instanceof Trap.PageFault page) {
      fault = new Fault.Memory(page.address(), page.access(), causeOf(thread, page));
    } else if (trap instanceof Trap.CpuException exception) {
      fault = new Fault.Instruction(exception.kind());
    } else {
      fault = new Fault.UnknownSyscall(thread.context().get(Register.RAX));
      rip -= SYSCALL_INSTRUCTION_BYTES;
    }
    return new Event.Faulted(now, thread.process().info(), thread.id(), rip, fault);
  }

  private static Fault.Memory.Cause causeOf(GuestThread thread, Trap.PageFault fault) {
    AddressSpace space = thread.process().space();
    Area area = space.areaAt(fault.address());
    long stackPointer = thread.context().get(Register.RSP);
    if (area != null) {
      // A C library makes its own stacks, each over pages that allow nothing.
      boolean isOwnGuard =
          area.permissions() == Permissions.NONE
              && stackPointer >= area.start()
              && stackPointer - RED_ZONE_BYTES < area.end();
      return area.backing() == Anonymous.GUARD || isOwnGuard
          ? Fault.Memory.Cause.STACK_OVERFLOW
          : Fault.Memory.Cause.FORBIDDEN;
    }
    // A large frame can step right over the guard.
    long distance = fault.address() - stackPointer;
    boolean nearStackPointer = distance > -STACK_REACH && distance < STACK_REACH;
    return nearStackPointer && space.areaAt(stackPointer) == null
        ? Fault.Memory.Cause.STACK_OVERFLOW
        : Fault.Memory.Cause.UNMAPPED;
  }
}
