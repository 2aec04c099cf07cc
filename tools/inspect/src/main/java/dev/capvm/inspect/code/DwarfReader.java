package dev.capvm.inspect.code;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Reads DWARF's encodings. Reading past the end throws a {@link RuntimeException}. */
final class DwarfReader {
  private final ByteBuffer buffer;

  DwarfReader(ByteBuffer bytes) {
    buffer = bytes.slice().order(ByteOrder.LITTLE_ENDIAN);
  }

  /** The next bytes as a reader of their own, which this one skips. */
  DwarfReader take(long length) {
    DwarfReader part = new DwarfReader(buffer.slice(position(), Math.toIntExact(length)));
    buffer.position(position() + (int) length);
    return part;
  }

  /** Another reader of the same bytes, at an offset from their start. */
  DwarfReader at(long offset) {
    DwarfReader other = new DwarfReader(buffer.duplicate().rewind());
    other.buffer.position(Math.toIntExact(offset));
    return other;
  }

  int position() {
    return buffer.position();
  }

  boolean hasMore() {
    return buffer.hasRemaining();
  }

  int u8() {
    return buffer.get() & 0xff;
  }

  int u16() {
    return buffer.getShort() & 0xffff;
  }

  long u32() {
    return Integer.toUnsignedLong(buffer.getInt());
  }

  long u64() {
    return buffer.getLong();
  }

  long uleb() {
    return leb(false);
  }

  long sleb() {
    return leb(true);
  }

  private long leb(boolean signed) {
    long value = 0;
    int shift = 0;
    int part;
    do {
      part = u8();
      value |= (long) (part & 0x7f) << shift;
      shift += 7;
    } while (part >= 0x80 && shift < Long.SIZE);
    return signed && shift < Long.SIZE && (part & 0x40) != 0 ? value | (-1L << shift) : value;
  }

  /** Text that ends in a NUL, and is no longer than a path. */
  String text() {
    byte[] bytes = new byte[4096];
    int length = 0;
    for (byte next = buffer.get(); next != 0; next = buffer.get()) {
      bytes[length++] = next;
    }
    return new String(bytes, 0, length, UTF_8);
  }
}
