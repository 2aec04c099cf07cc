package dev.capvm.kernel.process;

import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.ring.Ring;
import dev.capvm.kernel.ring.Ring.Completion;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.kernel.sched.Chain;
import dev.capvm.kernel.sched.CpuShare;
import dev.capvm.kernel.sched.Scheduler;
import dev.capvm.kernel.sched.Timers;
import dev.capvm.kernel.state.CompactSet;
import dev.capvm.machine.CpuContext;
import dev.capvm.machine.Register;
import dev.capvm.schema.abi.RingConstants;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * A thread of a guest process: its saved registers, its ring, and its pending operations.
 *
 * <p>A thread blocks in only one place, {@code cap_enter}, and for only one thing, a number of
 * completions in its ring. Sleeping, waiting for a child and waiting for a server are all calls
 * that complete later. So {@link #await} and {@link #post} are the whole of blocking and waking.
 */
public final class GuestThread {
  private final GuestProcess process;
  private final int id;
  private final CpuContext context;
  private final Ring ring;
  private final long ringAddress;

  private final Threads.Stack stack;

  private final Scheduler<GuestThread> scheduler;
  private final Timers timers;
  private final Chain<Pending> pending = new Chain<>();

  /**
   * An index of {@link #pending}. Few threads ever cancel, so it starts with the first that does.
   */
  private @Nullable Map<Long, CompactSet<Pending>> byUserData;

  private final Condition exited = new Condition();

  private final HandlerState handlerState = new HandlerState();
  private boolean alive = true;

  /** The number of completions that the thread is blocked for, or zero while it is runnable. */
  private int awaited;

  private Timers.@Nullable Alarm timeout;

  /** Whether it is inside {@code cap_enter}, whose result is not yet in RAX. */
  private boolean entered;

  private long lastReceived;

  GuestThread(
      GuestProcess process,
      CpuContext context,
      long ringAddress,
      Threads.Stack stack,
      Ring ring,
      Scheduler<GuestThread> scheduler,
      Timers timers) {
    this.process = process;
    this.id = ++process.lastThread;
    this.context = context;
    this.ringAddress = ringAddress;
    this.stack = stack;
    this.ring = ring;
    this.scheduler = scheduler;
    this.timers = timers;
  }

  void start() {
    process.threads.put(id, this);
    process.account().charge(Resource.KERNEL_BYTES, context.shadowStackLimit());
    becomeRunnable(false);
  }

  /**
   * Pays for the room that the shadow stack is waiting for, if it is waiting and the quota allows.
   * The thread keeps that room until it ends.
   */
  public boolean enlargeShadowStack() {
    long bytes = context.shadowStackShortfall();
    try {
      process.account().require(Resource.KERNEL_BYTES, bytes);
    } catch (Refusal refusal) {
      return false;
    }
    process.account().charge(Resource.KERNEL_BYTES, bytes);
    context.limitShadowStack(context.shadowStackLimit() + bytes);
    return bytes > 0;
  }

  /** The second half of {@code cap_enter}: blocks until enough completions, or the timeout. */
  public void await(int completions, long timeoutNanoseconds) {
    entered = true;
    if (timeoutNanoseconds == 0 || isSatisfied(completions) || hasInterrupt()) {
      resume();
      return;
    }
    awaited = completions;
    if (timeoutNanoseconds != -1) {
      timeout = timers.after(timeoutNanoseconds, () -> wake(false));
    }
    scheduler.remove(this);
    process.usage().blocked();
    process.countRunnable(-1);
  }

  private boolean isSatisfied(int completions) {
    int status = ring.status();
    return status < 0 || status >= completions;
  }

  /** Makes a forked thread return from the {@code cap_enter} that its original is in. */
  void markEntered() {
    entered = true;
  }

  /**
   * Sets the result of {@code cap_enter}, if the thread is returning from it. This is done just
   * before the thread runs, so that the count includes completions that came after it woke.
   */
  public void resume() {
    if (entered) {
      entered = false;
      context.set(Register.RAX, ring.status());
    }
  }

  /** Posts a completion. With {@code handOff}, a thread that this wakes runs next. */
  public void post(Completion completion, boolean handOff) {
    ring.post(completion);
    if (awaited > 0 && isSatisfied(awaited)) {
      wake(handOff);
    }
  }

  /** Posts the completion of a submission, which may have asked for an interrupt too. */
  public void complete(Submission entry, Completion completion, boolean handOff) {
    post(completion, handOff);
    if (entry.has(Submission.INTERRUPT)) {
      interrupt(RingConstants.COMPLETION_INTERRUPT);
    }
  }

  /** Adds to the interrupts that await delivery. If they are not masked, this ends a wait. */
  void interrupt(long bits) {
    handlerState.interrupts |= bits;
    if (isBlocked() && hasInterrupt()) {
      wake(false);
    }
  }

  /** Whether the thread must enter the fault handler before it goes on. */
  public boolean hasInterrupt() {
    return handlerState.interrupts != 0
        && alive
        && process.faultHandler() != 0
        && (ring.mask() & (Ring.MASK_INTERRUPTS | Ring.MASK_BUSY)) == 0;
  }

  public HandlerState handlerState() {
    return handlerState;
  }

  private void wake(boolean handOff) {
    awaited = 0;
    cancelTimeout();
    becomeRunnable(handOff);
  }

  private void becomeRunnable(boolean handOff) {
    process.countRunnable(1);
    if (process.isStopped()) {
      return;
    }
    if (handOff) {
      scheduler.handOff(this);
    } else {
      scheduler.ready(this);
    }
  }

  private void cancelTimeout() {
    if (timeout != null) {
      timers.cancel(timeout);
      timeout = null;
    }
  }

  /** Takes the thread off the run queue when its process is stopped, or puts it back. */
  void setHeld(boolean held) {
    if (isBlocked()) {
      return;
    }
    if (held) {
      scheduler.remove(this);
    } else {
      scheduler.ready(this);
    }
  }

  /** Abandons all that is outstanding. The ring page is never touched again. */
  void end() {
    alive = false;
    pending.toList().forEach(Pending::abandon);
    cancelTimeout();
    ring.destroy();
    process.account().refund(Resource.KERNEL_BYTES, context.shadowStackLimit());
    context.dropShadowStacks();
    process.threads.remove(id);
    if (!isBlocked()) {
      scheduler.remove(this);
      process.countRunnable(-1);
    }
  }

  /** Notes an operation as outstanding, until {@link #removePending}. */
  public Chain.Link<Pending> addPending(Pending operation) {
    if (byUserData != null) {
      index(byUserData, operation);
    }
    return pending.add(operation);
  }

  public void removePending(Pending operation, Chain.Link<Pending> link) {
    link.remove();
    if (byUserData != null) {
      byUserData.computeIfPresent(
          operation.submission().userData(),
          (userData, same) -> same.remove(operation) && same.isEmpty() ? null : same);
    }
  }

  /** Returns the oldest outstanding operation with this user data, or null. */
  public @Nullable Pending findPending(long userData) {
    if (byUserData == null) {
      byUserData = new TreeMap<>();
      for (Pending operation : pending.toList()) {
        index(byUserData, operation);
      }
    }
    CompactSet<Pending> same = byUserData.get(userData);
    return same == null ? null : same.first();
  }

  private static void index(Map<Long, CompactSet<Pending>> index, Pending operation) {
    index
        .computeIfAbsent(operation.submission().userData(), userData -> new CompactSet<>())
        .add(operation);
  }

  /** The serial number of the call that this thread received last, or zero. */
  public long lastReceived() {
    return lastReceived;
  }

  public void setLastReceived(long serial) {
    lastReceived = serial;
  }

  /**
   * What it has outstanding, oldest first. An operation that will interrupt it runs in the
   * background, and so counts only if there is no other kind.
   */
  public List<Wait> waits(Holders holders) {
    List<Pending> all = pending.toList();
    List<Pending> awaited =
        all.stream()
            .filter(operation -> !operation.submission().has(Submission.INTERRUPT))
            .toList();
    return (awaited.isEmpty() ? all : awaited)
        .stream().map(operation -> operation.describe(holders)).toList();
  }

  /** For a debugger: all that it has outstanding. */
  public List<Pending> pending() {
    return pending.toList();
  }

  public GuestProcess process() {
    return process;
  }

  /** The claim on the CPU that it has in common with the other threads of its job. */
  public CpuShare cpuShare() {
    return process.job().threadShare();
  }

  /** Unique within its process's present image. The first thread is 1. */
  public int id() {
    return id;
  }

  public CpuContext context() {
    return context;
  }

  public Ring ring() {
    return ring;
  }

  public long ringAddress() {
    return ringAddress;
  }

  Threads.Stack stack() {
    return stack;
  }

  public Condition exited() {
    return exited;
  }

  public boolean isAlive() {
    return alive;
  }

  public boolean isBlocked() {
    return awaited > 0;
  }

  /** An operation that a thread has submitted and that has not completed. */
  public interface Pending {
    /** Withdraws it without a completion, because the thread is ending. */
    void abandon();

    /** Withdraws it, and completes it as cancelled. */
    void cancel();

    /** The kernel's copy of what was submitted. */
    Submission submission();

    Wait describe(Holders holders);
  }
}
