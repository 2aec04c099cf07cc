package dev.capvm.kernel.security;

import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.state.SplitMix;
import java.nio.ByteBuffer;
import java.util.UUID;

/** Makes process GUIDs, and converts them to and from their 16 bytes in RFC 9562 order. */
public final class Guids {
  private static final int BYTES = 16;

  private Guids() {}

  /** A version 4 UUID. */
  public static UUID next(SplitMix random) {
    long high = (random.nextLong() & ~0xf000L) | 0x4000L;
    long low = (random.nextLong() >>> 2) | Long.MIN_VALUE;
    return new UUID(high, low);
  }

  public static byte[] toBytes(UUID guid) {
    return ByteBuffer.allocate(BYTES)
        .putLong(guid.getMostSignificantBits())
        .putLong(guid.getLeastSignificantBits())
        .array();
  }

  public static UUID fromBytes(byte[] bytes) {
    if (bytes.length != BYTES) {
      throw Refusal.invalid("a GUID has " + BYTES + " bytes");
    }
    ByteBuffer buffer = ByteBuffer.wrap(bytes);
    return new UUID(buffer.getLong(), buffer.getLong());
  }
}
