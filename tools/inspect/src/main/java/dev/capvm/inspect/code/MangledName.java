package dev.capvm.inspect.code;

import java.util.function.Supplier;

/**
 * A cursor in a mangled name, with the limits that any parser of one needs: names can refer back to
 * their own parts, so a short one may nest deeply or expand without end. Whatever is malformed or
 * past a limit throws a {@link RuntimeException}.
 */
final class MangledName {
  private static final int MAX_DEPTH = 96;
  private static final int MAX_EXPANSION = 1024;

  private final String text;
  private int depth;
  private long unspentChars;

  /** The index of the next character. */
  int position;

  MangledName(String text, int position) {
    this.text = text;
    this.position = position;
    this.unspentChars = (long) MAX_EXPANSION * text.length();
  }

  /** NUL at the end. */
  char peek(int ahead) {
    return position + ahead < text.length() ? text.charAt(position + ahead) : 0;
  }

  char peek() {
    return peek(0);
  }

  boolean atDigit() {
    return peek() >= '0' && peek() <= '9';
  }

  char next() {
    return text.charAt(position++);
  }

  /** Passes over some text if it comes next, and says whether it did. */
  boolean eat(String expected) {
    boolean found = text.startsWith(expected, position);
    position += found ? expected.length() : 0;
    return found;
  }

  void expect(String expected) {
    require(eat(expected));
  }

  String take(int length) {
    String part = text.substring(position, Math.addExact(position, length));
    position += length;
    return part;
  }

  /** All before a character, which is passed over too. */
  String takeUntil(char end) {
    String part = take(text.indexOf(end, position) - position);
    position++;
    return part;
  }

  String rest() {
    return text.substring(position);
  }

  int decimal() {
    require(atDigit());
    int value = next() - '0';
    while (value != 0 && atDigit()) {
      value = Math.addExact(Math.multiplyExact(value, 10), next() - '0');
    }
    return value;
  }

  /** Runs a rule of the grammar that may come back to itself, and charges for what it makes. */
  <T> T nested(Supplier<T> rule) {
    require(++depth <= MAX_DEPTH);
    T result = rule.get();
    depth--;
    spend(result.toString());
    return result;
  }

  String spend(String made) {
    unspentChars -= made.length() + 1;
    require(unspentChars >= 0);
    return made;
  }

  static void require(boolean condition) {
    if (!condition) {
      throw new IllegalArgumentException("malformed or too large");
    }
  }
}
