package dev.capvm.replay.conditions;

import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.sched.RunQueue;
import dev.capvm.kernel.sched.Timers;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Runs threads in turn, much as a plain run does, except where its {@link Steering} forces a
 * switch.
 *
 * <p>Recordings hold only the forced switches, so the usual order here is part of their format. It
 * does the hand-off after a message itself, because the steering must have a say in that too.
 */
final class SteeredQueue implements RunQueue<GuestThread> {
  private static final long SLICE_NANOSECONDS = 1_000_000;

  private final Steering steering;
  private final List<GuestThread> ready = new ArrayList<>();
  private final Map<GuestThread, Long> delayedUntil = new LinkedHashMap<>();
  private @Nullable GuestThread running;
  private @Nullable GuestThread handedOff;
  private long sliceEnd;
  private long slice;

  SteeredQueue(Steering steering) {
    this.steering = steering;
  }

  @Override
  public void add(GuestThread thread) {
    if (thread.equals(running)) {
      handedOff = null; // A sender that loses the CPU has no slice left to hand on.
    }
    ready.add(thread);
  }

  @Override
  public void remove(GuestThread thread) {
    ready.remove(thread);
    delayedUntil.remove(thread);
  }

  @Override
  public boolean allowsHandOff(GuestThread thread) {
    handedOff = thread;
    return false;
  }

  @Override
  public @Nullable GuestThread poll(long now) {
    release(now);
    if (ready.isEmpty()) {
      return null;
    }
    GuestThread chosen = takeUsual(now);
    Decision.Switch forced = steering.steer(chosen, ready, now);
    if (forced != null) {
      if (forced.delay() > 0) {
        delayedUntil.put(chosen, now + forced.delay());
      } else {
        ready.add(chosen);
      }
      chosen = ready.isEmpty() ? null : takeForNewSlice(indexOf(forced.next()), now);
    }
    running = chosen;
    handedOff = null;
    slice = sliceEnd - now;
    return chosen;
  }

  private GuestThread takeUsual(long now) {
    if (running != null && steering.interruptAt() <= now && ready.remove(running)) {
      return running;
    } else if (handedOff != null && now < sliceEnd && ready.remove(handedOff)) {
      return handedOff;
    }
    return takeForNewSlice(0, now);
  }

  private GuestThread takeForNewSlice(int index, long now) {
    sliceEnd = now + SLICE_NANOSECONDS;
    return ready.remove(index);
  }

  /** The place of a thread in the queue, or the first place if it is not there. */
  private int indexOf(@Nullable ThreadName name) {
    for (int i = 0; name != null && i < ready.size(); i++) {
      if (name.names(ready.get(i))) {
        return i;
      }
    }
    return 0;
  }

  private void release(long now) {
    if (delayedUntil.isEmpty()) {
      return;
    }
    for (var entries = delayedUntil.entrySet().iterator(); entries.hasNext(); ) {
      Map.Entry<GuestThread, Long> entry = entries.next();
      if (entry.getValue() <= now) {
        ready.add(entry.getKey());
        entries.remove();
      }
    }
  }

  @Override
  public long slice() {
    return slice;
  }

  @Override
  public long interruptAt() {
    return steering.interruptAt();
  }

  @Override
  public long nextRelease() {
    long next = Timers.NEVER;
    for (long time : delayedUntil.values()) {
      next = Math.min(next, time);
    }
    return next;
  }
}
