package dev.capvm.kernel.event;

import dev.capvm.kernel.state.NotCopied;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongSupplier;

/**
 * Hands each of the kernel's events to the observers, in the order that they were attached. Traces,
 * catchpoints and reports are all observers, so the kernel needs to know none of them.
 */
public final class EventStream {
  private final LongSupplier clock;

  @NotCopied("observers are outside the machine")
  private final List<Observer> all = new ArrayList<>();

  @NotCopied("observers are outside the machine")
  private final List<Observer> ofTraffic = new ArrayList<>();

  /** Only a checkpoint reads this, which copies all that it can reach. */
  private final List<Observer> checkpointed = new ArrayList<>();

  public EventStream(LongSupplier clock) {
    this.clock = clock;
  }

  public void attach(Observer observer) {
    all.add(observer);
    if (observer.wantsTraffic()) {
      ofTraffic.add(observer);
    }
    if (observer.isCheckpointed()) {
      checkpointed.add(observer);
    }
  }

  /** Stops telling an observer of events. It must not be called while one is being emitted. */
  public void detach(Observer observer) {
    all.remove(observer);
    ofTraffic.remove(observer);
    checkpointed.remove(observer);
  }

  /** Returns whether anyone wants {@link Event.Traffic}. If not, the kernel skips making it. */
  public boolean isTracing() {
    return !ofTraffic.isEmpty();
  }

  public long now() {
    return clock.getAsLong();
  }

  /** Spares the frequent events a test for an interface, which is slow in Java 17. */
  public void emit(Event.Traffic event) {
    for (int i = 0; i < ofTraffic.size(); i++) {
      ofTraffic.get(i).on(event);
    }
  }

  public void emit(Event event) {
    for (Observer observer : event instanceof Event.Traffic ? ofTraffic : all) {
      observer.on(event);
    }
  }
}
