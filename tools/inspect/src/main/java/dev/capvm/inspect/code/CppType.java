package dev.capvm.inspect.code;

import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * A C++ type as text. It has two halves, because a pointer to a function or an array is written in
 * the middle of it, as in {@code void (*)(int)}.
 *
 * @param pack its elements, if it stands for any number of a template's arguments
 */
record CppType(String left, String right, @Nullable List<CppType> pack) {
  static CppType of(String text) {
    return new CppType(text, "", null);
  }

  static CppType of(String left, String right) {
    return new CppType(left, right, null);
  }

  static CppType packOf(List<CppType> elements) {
    return new CppType(join(elements), "", elements);
  }

  static String join(List<CppType> types) {
    return types.stream()
        .map(CppType::toString)
        .filter(text -> !text.isEmpty())
        .collect(Collectors.joining(", "));
  }

  /** Applies a change to this, or to each element if this is a pack. */
  CppType map(UnaryOperator<CppType> change) {
    return pack == null ? change.apply(this) : packOf(pack.stream().map(change).toList());
  }

  /** With {@code *}, {@code &}, {@code &&} or a class's {@code ::*}. */
  CppType pointer(String mark) {
    if (mark.startsWith("&") && left.endsWith("&")) { // A reference to a reference is one.
      boolean shortens = mark.equals("&") && left.endsWith("&&");
      return shortens ? of(left.substring(0, left.length() - 1), right) : this;
    }
    return right.isEmpty() || right.startsWith(")")
        ? of(left + mark, right)
        : of(left + (right.startsWith("(") ? "(" : " (") + mark.strip(), ")" + right);
  }

  /** With such words as " const". */
  CppType qualified(String words) {
    if (right.startsWith("(")) {
      return of(left, right + words);
    }
    return left.endsWith(words) ? this : of(left + words, right);
  }

  @Override
  public String toString() {
    return left + right;
  }
}
