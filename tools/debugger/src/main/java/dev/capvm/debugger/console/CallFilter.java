package dev.capvm.debugger.console;

import dev.capvm.kernel.event.Event;
import dev.capvm.schema.dynamic.Catalog;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The calls that a catchpoint stops at. Every call of a run passes here, so names and conditions
 * are worked out beforehand for each method.
 */
final class CallFilter implements Predicate<Event> {
  private record Method(long interfaceId, int ordinal) {}

  private final Map<Method, Predicate<Event.Called>> tests = new HashMap<>();

  /** The methods that no schema describes are caught only by the name of their interface. */
  private final Predicate<Event.Called> otherwise;

  /**
   * Makes a filter.
   *
   * @param name of an interface or a method, or null for all
   */
  CallFilter(Catalog catalog, @Nullable String name, @Nullable CallCondition condition) {
    List<Catalog.Entry> all = catalog.methods();
    List<Catalog.Entry> named =
        all.stream()
            .filter(e -> name == null || catalog.isCallOf(name, e.iface().id(), ordinalOf(e)))
            .toList();
    if (condition != null) {
      condition.requireFit(named);
    }
    all.forEach(entry -> tests.put(keyOf(entry), call -> false));
    named.forEach(
        entry -> tests.put(keyOf(entry), condition == null ? call -> true : condition.of(entry)));
    otherwise =
        call ->
            condition == null
                && (name == null || catalog.isCallOf(name, call.interfaceId(), call.method()));
  }

  private static int ordinalOf(Catalog.Entry entry) {
    return entry.method().ordinal();
  }

  private static Method keyOf(Catalog.Entry entry) {
    return new Method(entry.iface().id(), ordinalOf(entry));
  }

  @Override
  public boolean test(Event event) {
    return event instanceof Event.Called call
        && tests.getOrDefault(new Method(call.interfaceId(), call.method()), otherwise).test(call);
  }
}
