package dev.capvm.kernel.memory;

import dev.capvm.kernel.state.NotCopied;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A set of addresses, kept as ranges that never touch one another.
 *
 * <p>It is an AVL tree in which each node knows the longest range below it. The JDK's trees cannot
 * keep such a figure, and without it a search for room would visit every range that is too short.
 * With it, each operation takes logarithmic time however a guest has cut its memory up.
 */
final class RangeSet {
  /** The range {@code [start, end)}, as the root of a tree. */
  @NotCopied("it never changes")
  record Range(
      long start,
      long end,
      @Nullable Range left,
      @Nullable Range right,
      int height,
      long longest) {}

  private @Nullable Range root;

  /** Adds addresses, none of which is in the set. */
  void add(long start, long end) {
    Range before = before(start);
    Range after = from(end);
    long last = end;
    if (after != null && after.start == end) {
      last = after.end;
      root = delete(root, end);
    }
    root = put(root, before != null && before.end == start ? before.start : start, last);
  }

  /** Removes addresses, all of which are in the set. */
  void remove(long start, long end) {
    Range whole = Objects.requireNonNull(before(end));
    root = whole.start < start ? put(root, whole.start, start) : delete(root, start);
    if (end < whole.end) {
      root = put(root, end, whole.end);
    }
  }

  boolean isEmpty() {
    return root == null;
  }

  /** The last range that starts below an address. */
  @Nullable Range before(long address) {
    Range found = null;
    for (Range at = root; at != null; at = at.start < address ? at.right : at.left) {
      found = at.start < address ? at : found;
    }
    return found;
  }

  /** The first range that starts at an address or above. */
  @Nullable Range from(long address) {
    return firstFit(root, address, 0);
  }

  /** The lowest address from {@code from} on at which {@code size} addresses follow, or -1. */
  long firstFit(long from, long size) {
    Range around = before(from);
    if (around != null && around.end - from >= size) {
      return from;
    }
    Range later = firstFit(root, from, size);
    return later == null ? -1 : later.start;
  }

  private static @Nullable Range firstFit(@Nullable Range tree, long from, long size) {
    if (tree == null || tree.longest < size) {
      return null;
    }
    if (tree.start >= from) {
      Range earlier = firstFit(tree.left, from, size);
      if (earlier != null || tree.end - tree.start >= size) {
        return earlier != null ? earlier : tree;
      }
    }
    return firstFit(tree.right, from, size);
  }

  /** Adds a range, or replaces the one that has the same start. */
  private static Range put(@Nullable Range tree, long start, long end) {
    if (tree == null) {
      return node(start, end, null, null);
    } else if (start < tree.start) {
      return balanced(tree, put(tree.left, start, end), tree.right);
    } else if (start > tree.start) {
      return balanced(tree, tree.left, put(tree.right, start, end));
    }
    return node(start, end, tree.left, tree.right);
  }

  private static @Nullable Range delete(@Nullable Range tree, long start) {
    if (tree == null) {
      return null;
    } else if (start < tree.start) {
      return balanced(tree, delete(tree.left, start), tree.right);
    } else if (start > tree.start) {
      return balanced(tree, tree.left, delete(tree.right, start));
    }
    Range next = firstFit(tree.right, start, 0);
    return next == null ? tree.left : balanced(next, tree.left, delete(tree.right, next.start));
  }

  /** The range of {@code top} over two trees, rotated if one is two levels taller. */
  private static Range balanced(Range top, @Nullable Range left, @Nullable Range right) {
    if (left != null && left.height > height(right) + 1) {
      Range inner = left.right;
      return inner != null && inner.height > height(left.left)
          ? over(inner, over(left, left.left, inner.left), over(top, inner.right, right))
          : over(left, left.left, over(top, inner, right));
    }
    if (right != null && right.height > height(left) + 1) {
      Range inner = right.left;
      return inner != null && inner.height > height(right.right)
          ? over(inner, over(top, left, inner.left), over(right, inner.right, right.right))
          : over(right, over(top, left, inner), right.right);
    }
    return over(top, left, right);
  }

  private static Range over(Range top, @Nullable Range left, @Nullable Range right) {
    return node(top.start, top.end, left, right);
  }

  private static Range node(long start, long end, @Nullable Range left, @Nullable Range right) {
    int height = 1 + Math.max(height(left), height(right));
    long longest = Math.max(end - start, Math.max(longest(left), longest(right)));
    return new Range(start, end, left, right, height, longest);
  }

  private static int height(@Nullable Range tree) {
    return tree == null ? 0 : tree.height;
  }

  private static long longest(@Nullable Range tree) {
    return tree == null ? 0 : tree.longest;
  }
}
