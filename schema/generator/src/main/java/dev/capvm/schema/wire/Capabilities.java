package dev.capvm.schema.wire;

import org.capnproto.DecodeException;

/** Capability pointers, which hold an index into the list of capabilities sent with a message. */
public final class Capabilities {
  /** The value of a capability field that is not set. */
  public static final int NULL = -1;

  private static final int TAG = 3;

  private Capabilities() {}

  static int index(long pointer) {
    if (pointer == 0) {
      return NULL;
    }
    if ((int) pointer != TAG || pointer < 0) {
      throw new DecodeException("a capability field holds something else");
    }
    return (int) (pointer >>> Integer.SIZE);
  }

  static long pointer(int index) {
    if (index < NULL) {
      throw new IllegalArgumentException("no capability has index " + index);
    }
    return index == NULL ? 0 : ((long) index << Integer.SIZE) | TAG;
  }
}
