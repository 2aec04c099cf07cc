package dev.capvm.inspect.code;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Objects;

/** Reads DWARF's encodings. Reading past the end throws a {@link RuntimeException}. */
final class DwarfReader {
  private static final long MARK_OF_64_BITS = 0xffffffffL;
  private static final int MAX_TEXT_BYTES = 4096;

  private final ByteBuffer buffer;

  /** The size of an offset into a section: 8 in 64-bit DWARF, and otherwise 4. */
  private final int offsetBytes;

  DwarfReader(ByteBuffer bytes) {
    this(bytes, Integer.BYTES);
  }

  private DwarfReader(ByteBuffer bytes, int offsetBytes) {
    this.buffer = bytes.slice().order(ByteOrder.LITTLE_ENDIAN);
    this.offsetBytes = offsetBytes;
  }

  /** Takes a unit or record that starts with its length, which also tells the size of offsets. */
  DwarfReader takeUnit() {
    long length = u32();
    return length == MARK_OF_64_BITS ? take(u64(), Long.BYTES) : take(length, Integer.BYTES);
  }

  /** The next bytes as a reader of their own, which this one skips. */
  DwarfReader take(long length) {
    return take(length, offsetBytes);
  }

  private DwarfReader take(long length, int partOffsetBytes) {
    ByteBuffer part = buffer.slice(position(), Math.toIntExact(length));
    buffer.position(position() + (int) length);
    return new DwarfReader(part, partOffsetBytes);
  }

  /** Another reader of the same bytes, at an offset from their start. */
  DwarfReader at(long offset) {
    DwarfReader other = new DwarfReader(buffer.duplicate().rewind(), offsetBytes);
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

  long offset() {
    return offsetBytes == Long.BYTES ? u64() : u32();
  }

  int offsetBytes() {
    return offsetBytes;
  }

  int size() {
    return buffer.limit();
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
    int length = 0;
    while (buffer.get(position() + length) != 0) {
      Objects.checkIndex(++length, MAX_TEXT_BYTES);
    }
    byte[] bytes = new byte[length];
    buffer.get(bytes).get();
    return new String(bytes, UTF_8);
  }

  /** Passes over text of any length. */
  void skipText() {
    while (buffer.get() != 0) {
      // Only the end matters.
    }
  }
}
