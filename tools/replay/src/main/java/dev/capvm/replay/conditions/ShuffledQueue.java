package dev.capvm.replay.conditions;

import dev.capvm.kernel.sched.RunQueue;
import dev.capvm.kernel.sched.Timers;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * A schedule that is unkind but fair: every runnable thread runs in the end, so a correct system
 * passes. The seed first picks the run's temper (how long slices are, whether order is kept, who
 * starves) and then each choice, because a race tends to need one kind of bad luck several times.
 *
 * <p>This is {@code --shuffle}. Recordings of release 0.1 depend on every throw of its dice.
 */
final class ShuffledQueue<T> implements RunQueue<T> {
  /** The most virtual time that one run spends starving threads, added up over all of them. */
  static final long STARVATION_NANOSECONDS = 100_000_000;

  private static final long LONGEST_SLICE = 2_000_000;

  /** Slices grow by a nanosecond after this many, so that a long run does not crawl. */
  private static final int SLICES_PER_NANOSECOND = 16;

  /** A thread's weight, by its identity. The heavy ones nearly always go first. */
  private static final int[] WEIGHTS = {1, 4, 16, 64};

  private enum Order {
    IN_TURN,
    RANDOM,
    WEIGHTED
  }

  private final ToLongFunction<T> identity;
  private final SeededRandom dice;
  private final long salt;
  private final Order order;
  private final long typicalSlice;
  private final int handOffsInFour;
  private final int starveOneIn;

  private final List<T> ready = new ArrayList<>();
  private final Map<T, Long> starvingUntil = new LinkedHashMap<>();
  private long starvationLeft;
  private long slices;
  private long slice;

  /** The identity of a thread must be the same in every boot. */
  ShuffledQueue(long seed, ToLongFunction<T> identity) {
    this.identity = identity;
    dice = new SeededRandom(seed, "schedule");
    salt = dice.any();
    order = Order.values()[(int) dice.below(Order.values().length)];
    typicalSlice = dice.magnitude(5, 20);
    handOffsInFour = (int) dice.below(5);
    starveOneIn = (int) dice.magnitude(1, 6);
    starvationLeft = dice.oneIn(2) ? STARVATION_NANOSECONDS : 0;
  }

  @Override
  public void add(T thread) {
    ready.add(thread);
  }

  @Override
  public void remove(T thread) {
    ready.remove(thread);
    starvingUntil.remove(thread);
  }

  /** With nothing ready it throws no dice: how often an idle kernel asks depends on the host. */
  @Override
  public @Nullable T poll(long now) {
    release(now);
    while (!ready.isEmpty()) {
      T thread = ready.remove(choose());
      if (!starves(thread, now)) {
        long longest = 2 * typicalSlice + slices++ / SLICES_PER_NANOSECOND;
        slice = 1 + dice.below(Math.min(longest, LONGEST_SLICE));
        return thread;
      }
    }
    return null;
  }

  @Override
  public long slice() {
    return slice;
  }

  @Override
  public boolean allowsHandOff(T thread) {
    return !isVictim(thread) && dice.below(4) < handOffsInFour;
  }

  @Override
  public long nextRelease() {
    return starvingUntil.values().stream().min(Long::compare).orElse(Timers.NEVER);
  }

  private void release(long now) {
    for (var entries = starvingUntil.entrySet().iterator(); entries.hasNext(); ) {
      Map.Entry<T, Long> entry = entries.next();
      if (entry.getValue() <= now) {
        ready.add(entry.getKey());
        entries.remove();
      }
    }
  }

  private int choose() {
    return switch (order) {
      case IN_TURN -> 0;
      case RANDOM -> (int) dice.below(ready.size());
      case WEIGHTED -> chooseByWeight();
    };
  }

  /** Drawing until one is accepted takes a few draws, however many threads there are. */
  private int chooseByWeight() {
    while (true) {
      int index = (int) dice.below(ready.size());
      int weight = WEIGHTS[(int) traits(ready.get(index), "weight").below(WEIGHTS.length)];
      if (ready.size() == 1 || dice.below(WEIGHTS[WEIGHTS.length - 1]) < weight) {
        return index;
      }
    }
  }

  private boolean starves(T thread, long now) {
    if (!isVictim(thread) || !dice.oneIn(starveOneIn)) {
      return false;
    }
    long span = Math.min(dice.magnitude(12, 25), starvationLeft);
    starvationLeft -= span;
    starvingUntil.put(thread, now + span);
    return true;
  }

  private boolean isVictim(T thread) {
    return starvationLeft > 0 && traits(thread, "victim").oneIn(3);
  }

  /** Dice that fall the same way each time for one thread. */
  private SeededRandom traits(T thread, String purpose) {
    return new SeededRandom(salt ^ identity.applyAsLong(thread), purpose);
  }
}
