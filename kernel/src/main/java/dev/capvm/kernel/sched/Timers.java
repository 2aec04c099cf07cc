package dev.capvm.kernel.sched;

import java.util.TreeSet;
import java.util.function.LongSupplier;

/** Actions due at points of virtual time. Those due together run in the order they were set. */
public final class Timers {
  public static final long NEVER = Long.MAX_VALUE;

  /** About 146 years. An alarm beyond that never rings, so the clock cannot overflow. */
  public static final long HORIZON = 1L << 62;

  /** A pending action. */
  public record Alarm(long time, long sequence, Runnable action) implements Comparable<Alarm> {
    @Override
    public int compareTo(Alarm other) {
      return time != other.time
          ? Long.compare(time, other.time)
          : Long.compare(sequence, other.sequence);
    }
  }

  private final LongSupplier clock;
  private final TreeSet<Alarm> alarms = new TreeSet<>();
  private long sequence;

  public Timers(LongSupplier clock) {
    this.clock = clock;
  }

  public long now() {
    return clock.getAsLong();
  }

  /** Sets an alarm for an unsigned number of nanoseconds from now. */
  public Alarm after(long delay, Runnable action) {
    long time = delay < 0 || delay > HORIZON - now() ? NEVER : now() + delay;
    Alarm alarm = new Alarm(time, sequence++, action);
    alarms.add(alarm);
    return alarm;
  }

  public void cancel(Alarm alarm) {
    alarms.remove(alarm);
  }

  public long next() {
    return alarms.isEmpty() ? NEVER : alarms.first().time;
  }

  public void ringDue(long now) {
    while (next() <= now) {
      Alarm alarm = alarms.first();
      alarms.remove(alarm);
      alarm.action.run();
    }
  }
}
