package dev.capvm.view;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Numbers things from zero as they are first named, so that the page's data can refer to them. */
final class Numbering<T> {
  private final Map<T, Integer> numbers = new HashMap<>();
  private final List<T> things = new ArrayList<>();

  int of(T thing) {
    return numbers.computeIfAbsent(
        thing,
        added -> {
          things.add(added);
          return things.size() - 1;
        });
  }

  List<T> all() {
    return things;
  }
}
