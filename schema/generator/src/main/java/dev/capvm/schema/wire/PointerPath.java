package dev.capvm.schema.wire;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import org.capnproto.DecodeException;

/**
 * Follows a path of pointer fields through a hostile message, with no schema. It visits only the
 * words on the path, so its cost does not depend on the message's size.
 */
public final class PointerPath {
  private static final int STRUCT = 0;
  private static final int FAR = 2;

  private final ByteBuffer[] segments;

  /** Where the present pointer is: its segment, and its position there in words. */
  private int segment;

  private long position;

  private PointerPath(ByteBuffer[] segments) {
    this.segments = segments;
  }

  /**
   * Returns the index of the capability that the fields lead to from the root struct. That is
   * {@link Capabilities#NULL} if they lead to anything else, or the message is malformed.
   */
  public static int capabilityAt(byte[] message, List<Integer> fields) {
    try {
      PointerPath path =
          new PointerPath(
              Messages.segments(ByteBuffer.wrap(message).order(ByteOrder.LITTLE_ENDIAN)));
      for (int field : fields) {
        if (!path.enter(field)) {
          return Capabilities.NULL;
        }
      }
      return Capabilities.index(path.word());
    } catch (DecodeException e) {
      return Capabilities.NULL;
    }
  }

  /** Moves from a pointer to one of the fields of its struct, if it is a struct with that field. */
  private boolean enter(int field) {
    long tag = word();
    boolean isDoubleFar = (tag & 7) == (FAR | 4);
    if ((tag & 3) == FAR) {
      jump(tag);
      tag = word();
    }
    if (isDoubleFar) {
      long far = tag;
      position++;
      tag = word();
      if ((far & 7) != FAR) {
        return false;
      }
      jump(far);
    } else {
      position += 1 + ((int) tag >> 2);
    }
    if ((tag & 3) != STRUCT || field >= tag >>> 48 || position < 0) {
      return false;
    }
    position += ((tag >>> 32) & 0xffff) + field;
    return true;
  }

  private void jump(long far) {
    segment = (int) (far >>> 32);
    position = (far & 0xffff_ffffL) >>> 3;
  }

  private long word() {
    if (segment < 0
        || segment >= segments.length
        || position >= segments[segment].limit() / Long.BYTES) {
      throw new DecodeException("a pointer leads out of the message");
    }
    return segments[segment].getLong((int) position * Long.BYTES);
  }
}
