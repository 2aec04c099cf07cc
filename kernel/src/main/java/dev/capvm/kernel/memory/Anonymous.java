package dev.capvm.kernel.memory;

/** Private memory that starts as zeroes, by what it is for. */
public enum Anonymous implements Backing {
  /** What the guest mapped itself. The kernel made all the others, and only it may unmap them. */
  MEMORY,
  STACK,
  GUARD,
  TLS,
  RING,
  CAP_SET,
  ARGUMENTS;

  @Override
  public int frame(long offset, FramePool frames) {
    return frames.allocate();
  }

  @Override
  public void peek(long offset, byte[] page) {}

  boolean guestMayProtect() {
    return this == MEMORY || this == STACK || this == TLS;
  }
}
