package dev.capvm.inspect.dump;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/**
 * The start of a dump file: the magic "CAPVMDMP", then these, little-endian.
 *
 * @param checksum the CRC-32C of all that follows the header
 * @param length of the whole file
 */
record DumpHeader(int version, int checksum, long length) {
  static final int BYTES = 24;
  static final int VERSION = 1;
  static final long MAGIC = 0x504d444d56504143L;

  ByteBuffer toBytes() {
    return ByteBuffer.allocate(BYTES)
        .order(ByteOrder.LITTLE_ENDIAN)
        .putLong(MAGIC)
        .putInt(version)
        .putInt(checksum)
        .putLong(length)
        .flip();
  }

  /** Parses as much of a header as a file of this size has, and checks all but the checksum. */
  static DumpHeader parse(ByteBuffer bytes, long fileSize) throws DumpException {
    int known = Math.min(bytes.limit(), Long.BYTES);
    if (known == 0
        || !bytes.slice(0, known).equals(new DumpHeader(0, 0, 0).toBytes().slice(0, known))) {
      throw new DumpException(
          known == 0 ? "the file is empty" : "not a capvm dump",
          "make one with: capvm run TARGET --dump FILE");
    }
    if (bytes.limit() < BYTES) {
      throw truncated("it ends inside its header");
    }
    DumpHeader header = new DumpHeader(bytes.getInt(8), bytes.getInt(12), bytes.getLong(16));
    if (header.version == 0 || header.length < BYTES) {
      throw DumpException.corrupt("its header is damaged");
    } else if (header.version != VERSION) {
      throw new DumpException(
          "the dump has format version %s, and this capvm reads version %s"
              .formatted(Integer.toUnsignedString(header.version), VERSION),
          "upgrade capvm");
    } else if (fileSize < header.length) {
      throw truncated("it has " + fileSize + " of its " + header.length + " bytes");
    } else if (fileSize > header.length) {
      throw DumpException.corrupt(
          "it has " + fileSize + " bytes, and its header says " + header.length);
    }
    return header;
  }

  private static DumpException truncated(String cause) {
    return new DumpException("the dump is truncated: " + cause, "copy it again, or make a new one");
  }
}
