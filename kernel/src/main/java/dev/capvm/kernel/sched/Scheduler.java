package dev.capvm.kernel.sched;

import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Knows which thread is running and when its time slice ends. Which one runs next is a policy, and
 * is left to a {@link RunQueue} so that exploration can try others.
 *
 * <p>The exception is a hand-off. A thread woken by a message runs as soon as the sender blocks, so
 * a call does not wait behind every busy thread. It runs on the rest of the sender's slice and gets
 * no new one, so two processes that keep calling each other cannot starve the others.
 *
 * <p>CPU time is counted here, and caps are enforced here, so they hold under every policy, though
 * {@link FairQueue} spares this the work by never offering a thread that is over its cap. All the
 * time between two dispatches goes to the thread that the first one chose, the kernel's work
 * included.
 */
public final class Scheduler<T> {
  private RunQueue<T> queue;
  private @Nullable T current;
  private @Nullable T handedOff;
  private long deadline;

  private final Function<T, CpuShare> shareOf;
  private final Throttled<T> throttled = new Throttled<>();

  /** The share of the thread that was dispatched last, or null if there was none to run. */
  private @Nullable CpuShare running;

  /** The share that the present slice was given to. After a hand-off it is not the running one. */
  private @Nullable CpuShare sliceOwner;

  private long countedUntil;

  /** When a cap stops the running thread. */
  private long capDeadline = Timers.NEVER;

  public Scheduler(RunQueue<T> queue, Function<T, CpuShare> shareOf) {
    this.queue = queue;
    this.shareOf = shareOf;
  }

  /** Changes the policy. The ready threads move over in the order that they would have run. */
  public void replaceQueue(RunQueue<T> next, long now) {
    if (next.equals(queue)) {
      return;
    }
    long time = now;
    while (time != Timers.NEVER) {
      T thread = queue.poll(time);
      if (thread != null) {
        next.add(thread);
      } else {
        time = queue.nextRelease();
      }
    }
    queue = next;
  }

  public void ready(T thread) {
    queue.add(thread);
  }

  /** Makes a thread runnable, and next in line. */
  public void handOff(T thread) {
    if (queue.allowsHandOff(thread)) {
      queueHandedOff();
      handedOff = thread;
    } else {
      queue.add(thread);
    }
  }

  private void queueHandedOff() {
    if (handedOff != null) {
      queue.add(handedOff);
      handedOff = null;
    }
  }

  /** Forgets a thread that can no longer run, wherever it is. */
  public void remove(T thread) {
    if (thread.equals(current)) {
      current = null;
    } else if (thread.equals(handedOff)) {
      handedOff = null;
    } else if (!throttled.remove(thread)) {
      queue.remove(thread);
    }
  }

  /** Sends the running thread to the back of the queue. */
  public void preempt() {
    queueHandedOff();
    if (current != null) {
      queue.add(current);
      current = null;
    }
  }

  /** Whether the next {@link #dispatch} continues the present slice. */
  public boolean isHandingOff(long now) {
    return handedOff != null && now < deadline;
  }

  /** Chooses the thread to run, or returns null if there is none. */
  public @Nullable T dispatch(long now) {
    countTime(now);
    if (handedOff != null && now < deadline && shareOf.apply(handedOff).eligibleAt(now) == now) {
      current = handedOff;
      handedOff = null;
    } else {
      queueHandedOff();
      current = pollWithinCaps(now);
      deadline = now + queue.slice();
      sliceOwner = current == null ? null : shareOf.apply(current);
    }
    running = current == null ? null : shareOf.apply(current);
    capDeadline = running == null ? Timers.NEVER : running.capDeadline(now);
    return current;
  }

  private @Nullable T pollWithinCaps(long now) {
    for (T due; (due = throttled.pollDue(now)) != null; ) {
      queue.add(due);
    }
    for (T thread; (thread = queue.poll(now)) != null; ) {
      long eligible = shareOf.apply(thread).eligibleAt(now);
      if (eligible == now) {
        return thread;
      }
      throttled.add(thread, eligible);
    }
    return null;
  }

  /** Brings the shares' counts of CPU time up to date. */
  public void countTime(long now) {
    if (running != null && sliceOwner != null) {
      running.ran(now - countedUntil);
      sliceOwner.usedSlice(now - countedUntil);
    }
    countedUntil = now;
  }

  public @Nullable T current() {
    return current;
  }

  /** What is left of the slice. It is negative once the slice is spent. */
  public long budget(long now) {
    return Math.min(deadline, capDeadline) - now;
  }

  public long interruptAt() {
    return queue.interruptAt();
  }

  public long nextRelease() {
    return Math.min(queue.nextRelease(), throttled.next());
  }
}
