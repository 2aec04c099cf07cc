package dev.capvm.schema.c;

import dev.capvm.schema.model.Bytes;
import dev.capvm.schema.model.Type;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.LongBuffer;
import java.util.StringJoiner;

/** Values as C spells them. */
final class CLiterals {
  private CLiterals() {}

  static String hex(long bits) {
    return "UINT64_C(0x" + Long.toHexString(bits) + ")";
  }

  static String string(Bytes bytes) {
    StringBuilder text = new StringBuilder("\"");
    for (byte b : bytes.toArray()) {
      boolean plain = b >= ' ' && b <= '~' && "\"\\?".indexOf(b) < 0;
      text.append(plain ? Character.toString(b) : "\\%03o".formatted(b & 0xff));
    }
    return text.append('"').toString();
  }

  static String blob(Type type, Bytes bytes) {
    return type == Type.Blob.TEXT
        ? string(bytes)
        : "("
            + CNames.literal("cap_data", "(const uint8_t *)" + string(bytes) + ", " + bytes.size())
            + ")";
  }

  /** A statement that defines {@code words} as the segment. */
  static String words(Bytes segment) {
    LongBuffer words =
        ByteBuffer.wrap(segment.toArray()).order(ByteOrder.LITTLE_ENDIAN).asLongBuffer();
    StringJoiner list = new StringJoiner(", ", "static const uint64_t words[] = {", "};");
    while (words.hasRemaining()) {
      list.add("0x" + Long.toHexString(words.get()));
    }
    return list.toString();
  }

  /** The root pointer of what {@link #words} defines. */
  static String root(Bytes segment) {
    return "cap_constant(words, " + segment.size() / Long.BYTES + ")";
  }

  /** A constant expression. */
  static String primitive(Type.Primitive type, long bits) {
    int unused = Long.SIZE - type.bits();
    return switch (type) {
      case VOID -> "((void)0)";
      case BOOL -> Boolean.toString(bits != 0);
      case INT8, INT16, INT32, INT64 -> signed(type.bits(), bits << unused >> unused);
      case UINT8, UINT16, UINT32, UINT64 ->
          "UINT" + type.bits() + "_C(" + Long.toUnsignedString(bits) + ")";
      case FLOAT32 -> "((float)" + real(Float.intBitsToFloat((int) bits)) + ")";
      case FLOAT64 -> "(" + real(Double.longBitsToDouble(bits)) + ")";
    };
  }

  private static String signed(int width, long value) {
    // C has no negative literals, and the lowest value's magnitude does not fit its type.
    return value == -1L << (width - 1)
        ? "INT" + width + "_MIN"
        : "(" + (value < 0 ? "-" : "") + "INT" + width + "_C(" + Math.abs(value) + "))";
  }

  private static String real(double value) {
    if (Double.isNaN(value)) {
      return "__builtin_nan(\"\")";
    }
    if (Double.isInfinite(value)) {
      return value < 0 ? "-__builtin_inf()" : "__builtin_inf()";
    }
    return Double.toHexString(value);
  }
}
