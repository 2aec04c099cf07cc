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
  /** A guest can make up any number of methods, so only this many are remembered. */
  private static final int MAX_METHODS = 1 << 16;

  private record Method(long interfaceId, int ordinal) {}

  private final Map<Method, Predicate<Event.Called>> tests = new HashMap<>();

  /** The methods that no schema describes are caught only by the name of their interface. */
  private final Predicate<Method> otherwise;

  /** A run mostly repeats its last call, so this spares it the search. */
  private Method lastMethod = new Method(0, -1);

  private Predicate<Event.Called> lastTest = call -> false;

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
        method ->
            condition == null
                && (name == null || catalog.isCallOf(name, method.interfaceId, method.ordinal));
  }

  private static int ordinalOf(Catalog.Entry entry) {
    return entry.method().ordinal();
  }

  private static Method keyOf(Catalog.Entry entry) {
    return new Method(entry.iface().id(), ordinalOf(entry));
  }

  @Override
  public boolean test(Event event) {
    if (!(event instanceof Event.Called call)) {
      return false;
    }
    if (call.interfaceId() != lastMethod.interfaceId || call.method() != lastMethod.ordinal) {
      lastMethod = new Method(call.interfaceId(), call.method());
      lastTest = testOf(lastMethod);
    }
    return lastTest.test(call);
  }

  private Predicate<Event.Called> testOf(Method method) {
    Predicate<Event.Called> test = tests.get(method);
    if (test == null) {
      boolean matches = otherwise.test(method);
      test = call -> matches;
      if (tests.size() < MAX_METHODS) {
        tests.put(method, test);
      }
    }
    return test;
  }
}
