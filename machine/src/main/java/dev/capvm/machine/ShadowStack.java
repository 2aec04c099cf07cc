package dev.capvm.machine;

import java.nio.ByteBuffer;

/** The storage of a context's shadow stack, which cfi.c fills. The collector frees it. */
final class ShadowStack {
  private static final int FRAME_BYTES = 16;
  private static final int INITIAL_FRAMES = 64;

  private ByteBuffer frames = ByteBuffer.allocateDirect(INITIAL_FRAMES * FRAME_BYTES);

  ByteBuffer frames() {
    return frames;
  }

  /**
   * Doubles the room, unless the JVM has no direct memory left. The CPU stops asking at {@link
   * CpuContext#MAX_SHADOW_FRAMES}.
   */
  boolean grow() {
    try {
      frames = copyOfFrames(2 * frames.capacity());
      return true;
    } catch (OutOfMemoryError e) {
      return false; // only this allocation failed, and the guest that wanted it will fault
    }
  }

  ShadowStack copy() {
    ShadowStack copy = new ShadowStack();
    copy.frames = copyOfFrames(frames.capacity());
    return copy;
  }

  private ByteBuffer copyOfFrames(int capacity) {
    return ByteBuffer.allocateDirect(capacity).put(0, frames, 0, frames.capacity());
  }
}
