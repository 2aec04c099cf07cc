package dev.capvm.kernel;

import static dev.capvm.machine.Ram.PAGE_SHIFT;

import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.ipc.Dispatcher;
import dev.capvm.kernel.memory.FileStore;
import dev.capvm.kernel.memory.FramePool;
import dev.capvm.kernel.memory.Layout;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.ProcessCache;
import dev.capvm.kernel.process.ProcessTable;
import dev.capvm.kernel.process.Task;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.sched.Scheduler;
import dev.capvm.kernel.sched.Timers;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.machine.Cpu;
import dev.capvm.machine.Machine;
import dev.capvm.machine.Register;
import dev.capvm.machine.Trap;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One booted machine. Only {@link #interrupt} may be called from another thread. */
public final class Kernel implements AutoCloseable {
  /** What giving a thread the CPU costs in virtual time. */
  private static final long DISPATCH_NANOSECONDS = 50;

  /** RAM beyond the manifest's: the machine's own frames, and copies in the making. */
  private static final long SPARE_PAGES = 256;

  private final BootImage image;
  private final Machine machine;
  private final Cpu cpu;
  private final Parts parts;
  private final Scheduler<Task> scheduler;
  private final Dispatcher dispatcher;
  private final Syscalls syscalls;
  private final Saboteur saboteur;

  /** What the next step does before anything else: end a process that has faulted. */
  private @Nullable Runnable fatality;

  private Event.@Nullable Faulted pendingFault;
  private @Nullable Ending ending;
  private volatile boolean interrupted;

  private Kernel(BootImage image, Machine machine, BootOptions options) {
    this.image = image;
    this.machine = machine;
    this.cpu = machine.cpu();
    this.parts = new Parts(machine, image, options);
    this.scheduler = parts.scheduler;
    this.dispatcher = new Dispatcher(cpu, parts.events);
    this.syscalls = new Syscalls(cpu, dispatcher, parts.reaper);
    this.saboteur = options.saboteur();
    options.observers().forEach(parts.events::attach);
    parts.startInit(image.manifest().getInit());
  }

  /** Loads init, which has not run yet when this returns. */
  public static Kernel boot(BootImage image, BootOptions options) throws BootException {
    long extraPages = FileStore.cachePages(image.files().values()) + SPARE_PAGES;
    long memory = Layout.pageOf(image.manifest().getMemoryBytes());
    Machine machine = Machine.open(memory + (extraPages << PAGE_SHIFT));
    try {
      return new Kernel(image, machine, options);
    } catch (Refusal refusal) {
      machine.close();
      throw new BootException("cannot start init: " + refusal.reason());
    } catch (RuntimeException e) {
      machine.close();
      throw BootImage.malformed(e);
    }
  }

  /** Steps until the run ends or is interrupted. */
  public Ending run() {
    while (ending == null) {
      if (interrupted) {
        interrupted = false;
        return new Ending.Interrupted();
      }
      step();
    }
    return ending;
  }

  /** Makes {@link #run} return soon. */
  public void interrupt() {
    interrupted = true;
  }

  /**
   * Does one thing: ends a process that has faulted, chooses a thread, or runs the chosen thread
   * until it traps.
   *
   * @return the reason if a debugger's probe paused the thread, which then stays the current one
   */
  public Trap.@Nullable Paused step() {
    Task task = scheduler.current();
    Trap.Paused paused = null;
    if (fatality != null) {
      fatality.run();
      fatality = null;
      pendingFault = null;
    } else if (task != null) {
      paused = runUntilTrap(task);
    } else if (ending == null) {
      dispatch();
    }
    noticeHalt();
    return paused;
  }

  private Trap.@Nullable Paused runUntilTrap(Task task) {
    long start = cpu.now();
    Trap trap = cpu.run(task.context(), scheduler.budget(start));
    task.process().usage().ran(cpu.now() - start);
    if (trap instanceof Trap.Syscall) {
      syscall(task, trap);
    } else if (trap instanceof Trap.PageFault fault) {
      pageFault(task, fault);
    } else if (trap instanceof Trap.SliceEnd) {
      dispatcher.drain(task, true);
      preempt(task);
    } else if (trap instanceof Trap.Paused paused) {
      return paused;
    } else {
      fault(task, trap);
    }
    return null;
  }

  private void syscall(Task task, Trap trap) {
    if (!syscalls.handle(task)) {
      fault(task, trap);
    } else if (scheduler.budget(cpu.now()) < 0) {
      preempt(task); // A loop through a syscall handler need have no backward jump to stop at.
    }
  }

  private void pageFault(Task task, Trap.PageFault fault) {
    task.process().usage().pageFaulted();
    if (!task.process().space().pager().resolve(fault.address(), fault.access())) {
      fault(task, fault);
    }
  }

  private void preempt(Task task) {
    if (task.equals(scheduler.current())) {
      task.process().usage().preempted();
      scheduler.preempt();
      if (parts.events.isTracing()) {
        long rip = task.context().get(Register.RIP);
        parts.events.emit(new Event.Preempted(cpu.now(), task.process().info(), task.id(), rip));
      }
    }
  }

  /** Leaves the process intact until the next step, for a debugger to look at. */
  private void fault(Task task, Trap trap) {
    Event.Faulted event = Faults.describe(task, trap, cpu.now());
    pendingFault = event;
    fatality = () -> parts.reaper.end(task.process(), new ExitStatus.Faulted(event.fault()));
    parts.events.emit(event);
  }

  private void dispatch() {
    long now = cpu.now();
    parts.timers.ringDue(now);
    if (parts.console.hasReaders() && !scheduler.isHandingOff(now)) {
      parts.console.poll(now, 0);
    }
    Task task = scheduler.dispatch(now);
    if (task == null) {
      idle(now);
      return;
    }
    task.resume();
    cpu.advance(DISPATCH_NANOSECONDS);
    if (parts.events.isTracing()) {
      parts.events.emit(new Event.Dispatched(cpu.now(), task.process().info(), task.id()));
    }
    GuestProcess victim = saboteur.victim(cpu.now(), task, parts.processes);
    if (victim != null) {
      parts.events.emit(new Event.Sabotaged(cpu.now(), victim.info()));
      kill(victim);
    }
  }

  /** Nothing can run: waits for input, jumps to the next alarm, or finds that nothing ever will. */
  private void idle(long now) {
    long next = Math.min(parts.timers.next(), scheduler.nextRelease());
    boolean never = next == Timers.NEVER;
    if (parts.console.hasReaders()
        && (parts.console.poll(now, never ? ConsoleDevice.FOREVER : next - now) || never)) {
      return;
    }
    if (never) {
      ending = new Ending.Deadlock(waits());
    } else {
      cpu.advance(Math.max(0, next - now));
    }
  }

  private void noticeHalt() {
    ExitStatus status = parts.reaper.initStatus();
    if (status != null && ending == null) {
      parts.files.dropFrames(parts.frames);
      ending = new Ending.Halted(status);
    }
  }

  /** Kills a process from outside, between steps. */
  public void kill(GuestProcess process) {
    parts.reaper.end(process, new ExitStatus.Killed(0));
    noticeHalt();
  }

  /** Attaches an observer, which first hears of every living process. */
  public void observe(Observer observer) {
    parts.cache.living().forEach(process -> observer.on(new Event.Existing(cpu.now(), process)));
    parts.events.attach(observer);
  }

  /** What every blocked or stopped thread waits for, by pid. */
  public List<Wait> waits() {
    return Waits.of(parts.processes.all());
  }

  /** What is still allocated, in words. After a halt, anything at all is a bug in the kernel. */
  public List<String> leaks() {
    List<String> leaks = new ArrayList<>();
    if (parts.frames.inUse() != 0) {
      leaks.add(parts.frames.inUse() + " frames");
    }
    for (Resource resource : Resource.values()) {
      if (parts.account.used(resource) != 0) {
        leaks.add(parts.account.used(resource) + " of " + resource.label());
      }
    }
    return leaks;
  }

  /** How the run ended, or null if it has not. */
  public @Nullable Ending ending() {
    return ending;
  }

  /** The thread that the next step runs, or null if that step will choose one. */
  public @Nullable Task current() {
    return scheduler.current();
  }

  /** The fault whose process the next step ends, if there is one. */
  public Event.@Nullable Faulted pendingFault() {
    return pendingFault;
  }

  public long now() {
    return cpu.now();
  }

  public ProcessTable processes() {
    return parts.processes;
  }

  public ProcessCache processCache() {
    return parts.cache;
  }

  public FramePool frames() {
    return parts.frames;
  }

  public List<String> approvedPrefixes() {
    return parts.prefixes.toList();
  }

  public BootImage image() {
    return image;
  }

  public Machine machine() {
    return machine;
  }

  @Override
  public void close() {
    machine.close();
  }
}
