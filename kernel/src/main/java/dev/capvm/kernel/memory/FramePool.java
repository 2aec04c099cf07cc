package dev.capvm.kernel.memory;

import static dev.capvm.machine.Ram.PAGE_SHIFT;
import static dev.capvm.machine.Ram.PAGE_SIZE;

import dev.capvm.machine.PageTable;
import dev.capvm.machine.Ram;
import java.util.Arrays;

/**
 * Hands out the frames of guest RAM, and counts the references to each.
 *
 * <p>A frame can be in several address spaces and in a page cache at once, so it is free only when
 * its last reference goes. Allocation cannot fail, because every frame was charged to a quota
 * beforehand. Freed frames are used again before new ones, as the host commits memory only to those
 * that have been touched.
 */
public final class FramePool implements PageTable.Frames {
  private final Ram ram;
  private int[] references = new int[1024];
  private int[] freed = new int[1024];
  private int freedCount;

  /** Frames from here on were never used, so they are zero and cost the host nothing. */
  private int untouched;

  public FramePool(Ram ram) {
    this.ram = ram;
    this.untouched = ram.firstFrame();
  }

  public static long addressOf(int frame) {
    return (long) frame << PAGE_SHIFT;
  }

  /** A zeroed frame with one reference. */
  @Override
  public int allocate() {
    boolean wasUsed = freedCount > 0;
    int frame = take();
    if (wasUsed) {
      ram.zero(frame);
    }
    return frame;
  }

  /** A frame with one reference that holds these 4096 bytes. */
  int allocate(byte[] contents) {
    int frame = take();
    ram.write(addressOf(frame), contents, 0, PAGE_SIZE);
    return frame;
  }

  /** A frame with one reference that is a copy of another. */
  int copyOf(int original) {
    int frame = take();
    ram.copy(original, frame);
    return frame;
  }

  private int take() {
    int frame = freedCount > 0 ? freed[--freedCount] : takeUntouched();
    references[frame] = 1;
    return frame;
  }

  private int takeUntouched() {
    if (untouched == ram.frames()) {
      throw new IllegalStateException("out of frames, although every frame is charged for");
    }
    if (untouched >= references.length) {
      references = Arrays.copyOf(references, untouched * 2);
      freed = Arrays.copyOf(freed, references.length);
    }
    return untouched++;
  }

  /** Adds a reference, and returns the frame. */
  int retain(int frame) {
    references[frame]++;
    return frame;
  }

  /** Gives up one reference. */
  @Override
  public void free(int frame) {
    int left = --references[frame];
    if (left == 0) {
      freed[freedCount++] = frame;
    } else if (left < 0) {
      throw new IllegalStateException("frame " + frame + " was freed twice");
    }
  }

  /** How many references a frame has; zero if it is free. */
  public int references(int frame) {
    return frame < references.length ? references[frame] : 0;
  }

  public int inUse() {
    return untouched - ram.firstFrame() - freedCount;
  }

  /** No frame from this one on has ever been used. */
  public int highWaterMark() {
    return untouched;
  }

  public Ram ram() {
    return ram;
  }
}
