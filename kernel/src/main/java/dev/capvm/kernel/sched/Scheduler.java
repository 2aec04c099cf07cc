package dev.capvm.kernel.sched;

import org.jspecify.annotations.Nullable;

/**
 * Knows which thread is running and when its time slice ends. Which one runs next is a policy, and
 * is left to a {@link RunQueue} so that exploration can try others.
 *
 * <p>The exception is a hand-off. A thread woken by a message runs as soon as the sender blocks, so
 * a call does not wait behind every busy thread. It runs on the rest of the sender's slice and gets
 * no new one, so two processes that keep calling each other cannot starve the others.
 */
public final class Scheduler<T> {
  private RunQueue<T> queue;
  private @Nullable T current;
  private @Nullable T handedOff;
  private long deadline;

  public Scheduler(RunQueue<T> queue) {
    this.queue = queue;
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
    } else {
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
    if (isHandingOff(now)) {
      current = handedOff;
      handedOff = null;
    } else {
      queueHandedOff();
      current = queue.poll(now);
      deadline = now + queue.slice();
    }
    return current;
  }

  public @Nullable T current() {
    return current;
  }

  /** What is left of the slice. It is negative once the slice is spent. */
  public long budget(long now) {
    return deadline - now;
  }

  public long interruptAt() {
    return queue.interruptAt();
  }

  public long nextRelease() {
    return queue.nextRelease();
  }
}
