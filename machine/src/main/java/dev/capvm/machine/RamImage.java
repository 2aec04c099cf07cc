package dev.capvm.machine;

import java.util.function.IntFunction;
import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The contents of all RAM at one moment. An image never changes.
 *
 * <p>It is a tree with pages for leaves, in which null stands for zeros. A new image shares every
 * unchanged subtree with the one that it was made from. So making one, and finding where two
 * differ, both cost in proportion to the change, and the collector frees a page when the last image
 * that holds it is dropped.
 */
final class RamImage {
  static final RamImage ZEROS = new RamImage(null);

  private static final int INDEX_BITS = 5;
  private static final int FAN_OUT = 1 << INDEX_BITS;

  // Five levels cover the 2^25 frames of the largest machine.
  private static final int ROOT_SHIFT = 4 * INDEX_BITS;

  /** An inner node is an {@code Object[]}, and a page is a {@code byte[]}. */
  private final @Nullable Object root;

  private RamImage(@Nullable Object root) {
    this.root = root;
  }

  /** The bytes of a frame, which the caller must not change, or null if they are all zero. */
  byte @Nullable [] page(int frame) {
    Object node = root;
    for (int shift = ROOT_SHIFT; shift >= 0; shift -= INDEX_BITS) {
      node = child(node, indexOf(frame, shift));
    }
    return (byte[]) node;
  }

  /** An image like this one, but with other pages at these frames, which must be sorted. */
  RamImage with(int[] frames, IntFunction<byte @Nullable []> pages) {
    return frames.length == 0
        ? this
        : new RamImage(replace(root, ROOT_SHIFT, frames, 0, frames.length, pages));
  }

  private static @Nullable Object replace(
      @Nullable Object node,
      int shift,
      int[] frames,
      int from,
      int to,
      IntFunction<byte @Nullable []> pages) {
    if (shift < 0) {
      return pages.apply(frames[from]);
    }
    @Nullable Object[] copy = node == null ? new Object[FAN_OUT] : ((Object[]) node).clone();
    int start = from;
    while (start < to) {
      int index = indexOf(frames[start], shift);
      int end = start + 1;
      while (end < to && indexOf(frames[end], shift) == index) {
        end++;
      }
      copy[index] = replace(copy[index], shift - INDEX_BITS, frames, start, end, pages);
      start = end;
    }
    return copy;
  }

  /** Passes on this image's page, and its frame, wherever it is not shared with {@code other}. */
  void forEachDifference(RamImage other, ObjIntConsumer<byte @Nullable []> action) {
    compare(root, other.root, ROOT_SHIFT, 0, action);
  }

  @SuppressWarnings("ReferenceEquality") // a shared subtree is the very same object
  private static void compare(
      @Nullable Object ours,
      @Nullable Object theirs,
      int shift,
      int frame,
      ObjIntConsumer<byte @Nullable []> action) {
    if (ours == theirs) {
      return;
    }
    if (shift < 0) {
      action.accept((byte[]) ours, frame);
      return;
    }
    for (int i = 0; i < FAN_OUT; i++) {
      compare(child(ours, i), child(theirs, i), shift - INDEX_BITS, frame | i << shift, action);
    }
  }

  private static @Nullable Object child(@Nullable Object node, int index) {
    return node == null ? null : ((Object[]) node)[index];
  }

  private static int indexOf(int frame, int shift) {
    return (frame >> shift) & (FAN_OUT - 1);
  }
}
