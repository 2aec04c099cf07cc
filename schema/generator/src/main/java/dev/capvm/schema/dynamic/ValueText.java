package dev.capvm.schema.dynamic;

import java.math.BigDecimal;
import java.math.MathContext;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Writes a {@link Value} on one line. What the text format cannot say is in angle brackets. */
final class ValueText {
  private static final int MIN_PLAIN_EXPONENT = -4;
  private static final int MAX_PLAIN_EXPONENT = 14;

  private ValueText() {}

  static String of(Value value) {
    if (value instanceof Value.Struct struct) {
      Stream<String> members = struct.members().stream().map(m -> m.name() + " = " + of(m.value()));
      return "(" + join(members, struct.truncated() ? "<more>" : "") + ")";
    } else if (value instanceof Value.Sequence list) {
      String rest = list.omittedElements() > 0 ? "<" + list.omittedElements() + " more>" : "";
      return "[" + join(list.elements().stream().map(ValueText::of), rest) + "]";
    } else if (value instanceof Value.Text text) {
      return quote(text.value()) + moreBytes(text.omittedBytes());
    } else if (value instanceof Value.Data data) {
      return "0x\"" + data.value() + "\"" + moreBytes(data.omittedBytes());
    } else if (value instanceof Value.Int number) {
      return number.signed()
          ? Long.toString(number.value())
          : Long.toUnsignedString(number.value());
    } else if (value instanceof Value.Real real) {
      return real(real.value(), real.single());
    } else if (value instanceof Value.Bool bool) {
      return String.valueOf(bool.value());
    } else if (value instanceof Value.Enumerant enumerant) {
      return enumerant.name().orElse("(" + enumerant.ordinal() + ")");
    } else if (value instanceof Value.Capability capability) {
      return "<capability " + capability.index() + ">";
    } else if (value instanceof Value.Malformed malformed) {
      return "<malformed: " + malformed.reason() + ">";
    }
    return switch ((Value.Word) value) {
      case VOID -> "void";
      case NULL -> "<null>";
      case ELIDED -> "<more>";
    };
  }

  private static String join(Stream<String> parts, String rest) {
    return Stream.concat(parts, rest.isEmpty() ? Stream.empty() : Stream.of(rest))
        .collect(Collectors.joining(", "));
  }

  private static String moreBytes(int count) {
    return count > 0 ? "<" + count + " more bytes>" : "";
  }

  private static String quote(String text) {
    return text.codePoints()
        .mapToObj(ValueText::escape)
        .collect(Collectors.joining("", "\"", "\""));
  }

  private static String escape(int character) {
    String plain = Character.toString(character);
    return switch (character) {
      case '\n' -> "\\n";
      case '\r' -> "\\r";
      case '\t' -> "\\t";
      case '"', '\\' -> "\\" + plain;
      default ->
          steersTerminal(character)
              ? HexFormat.of().withPrefix("\\x").formatHex(plain.getBytes(StandardCharsets.UTF_8))
              : plain;
    };
  }

  /** Besides control characters, those that break a line or reverse its direction. */
  private static boolean steersTerminal(int character) {
    int type = Character.getType(character);
    return type == Character.CONTROL
        || type == Character.FORMAT
        || type == Character.LINE_SEPARATOR
        || type == Character.PARAGRAPH_SEPARATOR;
  }

  /** The fewest digits that read back the same. {@code Double.toString} varies between JDKs. */
  private static String real(double value, boolean single) {
    if (Double.isNaN(value)) {
      return "nan";
    } else if (Math.copySign(1, value) < 0) {
      return "-" + real(-value, single);
    } else if (Double.isInfinite(value)) {
      return "inf";
    }
    BigDecimal exact = new BigDecimal(value);
    BigDecimal rounded;
    int digits = 0;
    do {
      rounded = exact.round(new MathContext(++digits));
    } while ((single ? rounded.floatValue() : rounded.doubleValue()) != value);
    int exponent = rounded.precision() - rounded.scale() - 1;
    return exponent >= MIN_PLAIN_EXPONENT && exponent <= MAX_PLAIN_EXPONENT
        ? rounded.toPlainString()
        : rounded.scaleByPowerOfTen(-exponent).toPlainString() + "e" + exponent;
  }
}
