package dev.capvm.machine;

import java.util.ArrayDeque;
import java.util.BitSet;
import java.util.Deque;

/** A frame allocator that reuses the last freed frame first, and notices a double free. */
public final class FramePool implements PageTable.Frames {
  private final Ram ram;
  private final Deque<Integer> freed = new ArrayDeque<>();
  private final BitSet used = new BitSet();
  private int next;

  public FramePool(Ram ram) {
    this.ram = ram;
    next = ram.firstFrame();
  }

  @Override
  public int allocate() {
    int frame = freed.isEmpty() ? next++ : freed.pop();
    used.set(frame);
    ram.zero(frame);
    return frame;
  }

  @Override
  public void free(int frame) {
    if (!used.get(frame)) {
      throw new AssertionError("frame " + frame + " is not in use");
    }
    used.clear(frame);
    freed.push(frame);
  }

  int inUse() {
    return used.cardinality();
  }
}
