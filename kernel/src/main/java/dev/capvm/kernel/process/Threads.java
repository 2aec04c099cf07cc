package dev.capvm.kernel.process;

import static dev.capvm.machine.Ram.PAGE_SIZE;

import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.memory.AddressSpace;
import dev.capvm.kernel.memory.Area;
import dev.capvm.kernel.memory.Layout;
import dev.capvm.kernel.memory.Program;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.ring.Ring;
import dev.capvm.kernel.sched.Scheduler;
import dev.capvm.kernel.sched.Timers;
import dev.capvm.machine.CpuContext;
import dev.capvm.machine.Ram;
import dev.capvm.machine.Register;
import dev.capvm.schema.abi.RingConstants;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;

/**
 * Starts and ends threads. Each thread beyond a process's first counts against the quota on
 * descendants until it is joined or exits detached, since the kernel must keep its result until
 * then.
 */
public final class Threads {
  private static final int FIRST = 1;
  private static final int DEFAULT_STACK_BYTES = 256 << 10;

  /** The stack that the kernel made for a thread. A guard lies below it. */
  record Stack(long top, long bytes) {}

  private final Ram ram;
  private final Scheduler<GuestThread> scheduler;
  private final Timers timers;

  /** Whether a process's first thread gives its stack and TLS back, as the others do. */
  private final boolean freesFirstStack;

  public Threads(
      Ram ram, Scheduler<GuestThread> scheduler, Timers timers, boolean freesFirstStack) {
    this.freesFirstStack = freesFirstStack;
    this.ram = ram;
    this.scheduler = scheduler;
    this.timers = timers;
  }

  /** Starts the first thread of a freshly loaded image. */
  void startFirst(GuestProcess process) {
    Program program = process.space().program();
    long ring = RingConstants.RING_ADDRESS;
    long capSet = process.capSet.entries().isEmpty() ? 0 : RingConstants.CAP_SET_ADDRESS;
    long entry = program.base() + program.elf().entry();
    long top = Layout.stackTop(program);
    CpuContext context = entering(process, entry, top, ring);
    context.set(Register.RSI, process.pid());
    context.set(Register.RDX, capSet);
    start(process, context, ring, new Stack(top, process.stackBytes));
  }

  /** Starts the only thread of a forked child, as a copy of the one that forked. */
  GuestThread startForked(GuestProcess child, GuestThread original) {
    CpuContext context = original.context().copyFor(child.space().pager().table());
    GuestThread thread = start(child, context, original.ringAddress(), original.stack());
    thread.markEntered();
    thread.handlerState().inherit(original.handlerState());
    if (child.faultHandler() != 0) {
      thread.ring().setMask(original.ring().mask());
    }
    return thread;
  }

  /** Starts a further thread, with its own stack, TLS and ring. */
  public GuestThread create(GuestProcess process, long entry, long argument, int stackBytes) {
    AddressSpace space = process.space();
    long stack =
        stackBytes == 0 ? DEFAULT_STACK_BYTES : Layout.roundUp(Integer.toUnsignedLong(stackBytes));
    long tls = ThreadLocals.size(space.program());
    process.account().require(Resource.DESCENDANTS, 1);
    if (process.lastThread == Integer.MAX_VALUE) {
      throw Refusal.overloaded("the process has used up its thread ids");
    }
    long start = space.findFree(Loader.GUARD_BYTES + stack + tls + PAGE_SIZE);
    long top = start + Loader.GUARD_BYTES + stack;
    long ring = top + tls;
    List<Area> areas = new ArrayList<>(Loader.stack(top, stack));
    areas.addAll(Loader.ring(ring, space.program()));
    space.map(areas);

    process.account().charge(Resource.DESCENDANTS, 1);
    GuestThread thread =
        start(process, entering(process, entry, top, ring), ring, new Stack(top, stack));
    thread.context().set(Register.RSI, thread.id());
    thread.context().set(Register.RDX, argument);
    process.events().emit(new Event.ThreadStarted(timers.now(), process.info, thread.id()));
    return thread;
  }

  private static CpuContext entering(GuestProcess process, long entry, long stackTop, long ring) {
    CpuContext context = new CpuContext(process.space().pager().table());
    context.set(Register.RIP, entry);
    context.set(Register.RSP, stackTop - Long.BYTES); // As just after a call.
    context.set(Register.RDI, ring);
    context.set(Register.FS_BASE, ThreadLocals.initialize(process.space(), ring));
    context.limitShadowStack(0);
    Hardening.configure(context, process.security);
    return context;
  }

  private GuestThread start(
      GuestProcess process, CpuContext context, long ringAddress, Stack stack) {
    Ring ring =
        new Ring(ram, process.space().pager().physical(ringAddress, true), process.account());
    GuestThread thread =
        new GuestThread(process, context, ringAddress, stack, ring, scheduler, timers);
    thread.start();
    return thread;
  }

  /** Ends a thread that is not its process's last. */
  public void exit(GuestThread thread, long value, boolean detach) {
    GuestProcess process = thread.process();
    process.events().emit(new Event.ThreadExited(timers.now(), process.info, thread.id()));
    thread.end();
    unmapMemoryOf(thread);
    if (detach) {
      refund(process, thread.id());
      thread.exited().disconnect("the thread detached itself");
    } else {
      process.unjoined.put(thread.id(), value);
      thread.exited().signal();
    }
  }

  private void unmapMemoryOf(GuestThread thread) {
    AddressSpace space = thread.process().space();
    long ring = thread.ringAddress();
    if (thread.id() != FIRST || freesFirstStack) {
      Stack stack = thread.stack();
      space.remove(stack.top - stack.bytes - Loader.GUARD_BYTES, stack.top);
      space.remove(ring - ThreadLocals.size(space.program()), ring);
    }
    space.remove(ring, ring + PAGE_SIZE);
  }

  /** Takes the value of an ended thread, if there is one with this id. */
  public OptionalLong collect(GuestProcess process, int id) {
    Long value = process.unjoined.remove(id);
    if (value == null) {
      return OptionalLong.empty();
    }
    refund(process, id);
    return OptionalLong.of(value);
  }

  public boolean isLast(GuestThread thread) {
    return thread.process().threads.size() == 1;
  }

  /** Ends every thread, at exit or exec. */
  void endAll(GuestProcess process) {
    for (GuestThread thread : process.threads()) {
      thread.end();
      refund(process, thread.id());
    }
    process.unjoined.keySet().forEach(id -> refund(process, id));
    process.unjoined.clear();
    process.lastThread = 0;
  }

  private static void refund(GuestProcess process, int id) {
    process.account().refund(Resource.DESCENDANTS, id == FIRST ? 0 : 1);
  }
}
