package dev.capvm.inspect.view;

import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Stream;

/** The answer of a view. It makes its rows as they are taken, so its size costs no memory. */
interface Rows {
  void forEach(Consumer<Row> sink);

  static Rows of(List<Row> rows) {
    return rows::forEach;
  }

  /** The rows of each item in turn. */
  static <T> Rows of(List<T> items, Function<T, Stream<Row>> rows) {
    return sink -> items.forEach(item -> rows.apply(item).forEachOrdered(sink));
  }
}
