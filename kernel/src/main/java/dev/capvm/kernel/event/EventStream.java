package dev.capvm.kernel.event;

import java.util.ArrayList;
import java.util.List;
import java.util.function.LongSupplier;

/** Hands each event to the observers, in the order that they were attached. */
public final class EventStream {
  private final LongSupplier clock;
  private final List<Observer> all = new ArrayList<>();
  private final List<Observer> ofTraffic = new ArrayList<>();

  public EventStream(LongSupplier clock) {
    this.clock = clock;
  }

  public void attach(Observer observer) {
    all.add(observer);
    if (observer.wantsTraffic()) {
      ofTraffic.add(observer);
    }
  }

  /** Whether {@link Event.Traffic} is worth making. */
  public boolean isTracing() {
    return !ofTraffic.isEmpty();
  }

  public long now() {
    return clock.getAsLong();
  }

  public void emit(Event event) {
    for (Observer observer : event instanceof Event.Traffic ? ofTraffic : all) {
      observer.on(event);
    }
  }
}
