package dev.capvm.inspect.dump;

import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.capnproto.DecodeException;
import org.capnproto.Text;

/** What the codecs share. Every complaint about a record is a {@link DecodeException}. */
final class Codecs {
  /** The frames of a group, one for each bit of a word. */
  static final int GROUP_FRAMES = Long.SIZE;

  /** Twice the longest path. */
  private static final int MAX_TEXT_BYTES = 8192;

  private Codecs() {}

  static void require(boolean holds, String otherwise) {
    if (!holds) {
      throw new DecodeException(otherwise);
    }
  }

  static String text(Text.Reader text) {
    require(text.size() <= MAX_TEXT_BYTES, "a name is too long");
    return text.toString();
  }

  /** Converts between an enum and its twin in the schema, so the format outlives a reordering. */
  static <E extends Enum<E>> E same(Class<E> type, Enum<?> value) {
    require(!value.name().equals("_NOT_IN_SCHEMA"), "an enum has an unknown value");
    return Enum.valueOf(type, value.name());
  }

  static <T, B> void fill(Iterable<B> slots, List<T> values, BiConsumer<T, B> writer) {
    Iterator<B> next = slots.iterator();
    values.forEach(value -> writer.accept(value, next.next()));
  }

  static <R, T> List<T> list(Iterable<R> readers, int limit, Function<R, T> reader) {
    List<T> values = new ArrayList<>();
    for (R element : readers) {
      require(values.size() < limit, "a list is too long");
      values.add(reader.apply(element));
    }
    return Collections.unmodifiableList(values);
  }
}
