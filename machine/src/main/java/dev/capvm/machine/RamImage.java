package dev.capvm.machine;

import java.util.function.Consumer;
import java.util.function.IntFunction;
import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The contents of all RAM at one moment. An image never changes.
 *
 * <p>It is a tree with pages for leaves, in which null stands for zeros. A new image shares every
 * unchanged subtree with the one that it was made from. So making one, and finding where two
 * differ, both cost in proportion to the change.
 *
 * <p>The collector frees a page when the last image that holds it is dropped. But new heap costs
 * several times what copying into it does, so the nodes also count their references, and {@link
 * #release} hands pages back to be used again. An image that is never released only keeps its pages
 * from that.
 */
@SuppressWarnings("ReferenceEquality") // What is shared is the very same object.
final class RamImage {
  static final RamImage ZEROS = new RamImage(null);

  private static final int INDEX_BITS = 5;
  private static final int FAN_OUT = 1 << INDEX_BITS;

  // Five levels cover the 2^25 frames of the largest machine.
  private static final int ROOT_SHIFT = 4 * INDEX_BITS;

  /** A leaf has a page, and any other node has children. */
  private static final class Node {
    final byte @Nullable [] page;
    final @Nullable Node @Nullable [] children;
    long references = 1;

    Node(byte @Nullable [] page, @Nullable Node @Nullable [] children) {
      this.page = page;
      this.children = children;
    }
  }

  private final @Nullable Node root;

  private RamImage(@Nullable Node root) {
    this.root = root;
  }

  /** The bytes of a frame, which the caller must not change, or null if they are all zero. */
  byte @Nullable [] page(int frame) {
    Node node = root;
    for (int shift = ROOT_SHIFT; shift >= 0; shift -= INDEX_BITS) {
      node = child(node, indexOf(frame, shift));
    }
    return pageOf(node);
  }

  /**
   * An image like this one, but with other pages at these frames, which must be sorted. The caller
   * holds the one reference to it.
   */
  RamImage with(int[] frames, IntFunction<byte @Nullable []> pages) {
    return new RamImage(replace(root, ROOT_SHIFT, frames, 0, frames.length, pages));
  }

  private static @Nullable Node replace(
      @Nullable Node node,
      int shift,
      int[] frames,
      int from,
      int to,
      IntFunction<byte @Nullable []> pages) {
    if (from == to) {
      return retained(node);
    } else if (shift < 0) {
      byte[] page = pages.apply(frames[from]);
      return page == pageOf(node) ? retained(node) : new Node(page, null);
    }
    @Nullable Node[] children = new Node[FAN_OUT];
    int end = from;
    for (int index = 0; index < FAN_OUT; index++) {
      int start = end;
      while (end < to && indexOf(frames[end], shift) == index) {
        end++;
      }
      children[index] = replace(child(node, index), shift - INDEX_BITS, frames, start, end, pages);
    }
    return new Node(null, children);
  }

  /** Adds a reference to this image, and returns it. */
  RamImage retained() {
    retained(root);
    return this;
  }

  private static @Nullable Node retained(@Nullable Node node) {
    if (node != null) {
      node.references++;
    }
    return node;
  }

  /** Gives up a reference, and passes on the pages that no image holds any more. */
  void release(Consumer<byte[]> unused) {
    release(root, unused);
  }

  private static void release(@Nullable Node node, Consumer<byte[]> unused) {
    if (node == null || --node.references > 0) {
      return;
    }
    if (node.page != null) {
      unused.accept(node.page);
    } else if (node.children != null) {
      for (Node child : node.children) {
        release(child, unused);
      }
    }
  }

  /** Passes on this image's page, and its frame, wherever it is not shared with {@code other}. */
  void forEachDifference(RamImage other, ObjIntConsumer<byte @Nullable []> action) {
    compare(root, other.root, ROOT_SHIFT, 0, action);
  }

  private static void compare(
      @Nullable Node ours,
      @Nullable Node theirs,
      int shift,
      int frame,
      ObjIntConsumer<byte @Nullable []> action) {
    if (ours == theirs) {
      return;
    }
    if (shift < 0) {
      action.accept(pageOf(ours), frame);
      return;
    }
    for (int i = 0; i < FAN_OUT; i++) {
      compare(child(ours, i), child(theirs, i), shift - INDEX_BITS, frame | i << shift, action);
    }
  }

  private static @Nullable Node child(@Nullable Node node, int index) {
    return node == null || node.children == null ? null : node.children[index];
  }

  private static byte @Nullable [] pageOf(@Nullable Node leaf) {
    return leaf == null ? null : leaf.page;
  }

  private static int indexOf(int frame, int shift) {
    return (frame >> shift) & (FAN_OUT - 1);
  }
}
