package dev.capvm.machine;

import java.nio.ByteBuffer;

/**
 * The storage of a context's shadow stack, which cfi.c fills. The collector frees it.
 *
 * <p>Guests decide how much of it there is. So when the JVM has no direct memory left, these
 * methods return false and the guest that wanted more faults.
 */
final class ShadowStack {
  private static final int FRAME_BYTES = 16;
  private static final int FEWEST_FRAMES = 64;

  private ByteBuffer frames = ByteBuffer.allocateDirect(0);

  ByteBuffer frames() {
    return frames;
  }

  int bytes() {
    return frames.capacity();
  }

  /** The size after {@link #grow}. */
  int grownBytes() {
    return bytesFor(bytes() / FRAME_BYTES);
  }

  /** Doubles the room. The CPU stops asking at {@link CpuContext#MAX_SHADOW_FRAMES}. */
  boolean grow() {
    return fill(this, bytes() / FRAME_BYTES, grownBytes());
  }

  /** Takes the first {@code depth} frames of a stack, in no more room than that has. */
  boolean copyFrom(ShadowStack source, int depth) {
    return fill(source, depth, Math.min(bytesFor(depth), source.bytes()));
  }

  private static int bytesFor(int depth) {
    int room = Math.max(FEWEST_FRAMES, 2 * Integer.highestOneBit(depth));
    return Math.min(room, CpuContext.MAX_SHADOW_FRAMES) * FRAME_BYTES;
  }

  private boolean fill(ShadowStack source, int depth, int bytes) {
    try {
      frames = ByteBuffer.allocateDirect(bytes).put(0, source.frames, 0, depth * FRAME_BYTES);
      return true;
    } catch (OutOfMemoryError e) {
      return false;
    }
  }
}
