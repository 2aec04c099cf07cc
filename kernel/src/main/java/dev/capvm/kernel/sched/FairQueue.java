package dev.capvm.kernel.sched;

import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.TreeSet;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Shares the CPU by weight: start-time fair queueing over the tree of {@link CpuShare}s.
 *
 * <p>From the root down, it picks the child that has had the least time for its weight. The threads
 * of the leaf that it reaches take turns, so having more of them gains a group nothing. A group
 * that wakes starts level with the one that ran last, which puts it ahead of those that are always
 * busy. With one group, this is plain round robin.
 *
 * <p>A group that has spent its cap leaves the tree whole, with all that is below it, and comes
 * back when its next period begins. So a period costs the same however many threads wait for it.
 */
public final class FairQueue<T> implements RunQueue<T> {
  /** A share that has ready threads, in itself or below it. */
  private final class Node implements Comparable<Node> {
    final CpuShare share;
    final TreeSet<Node> children = new TreeSet<>();
    final RoundRobin<T> threads = new RoundRobin<>();

    /** Null for the root, and while the node is throttled. */
    @Nullable Node parent;

    /** The share's progress when the node took its place. The real value may have grown since. */
    long progress;

    long arrival;

    Node(CpuShare share) {
      this.share = share;
    }

    boolean isEmpty() {
      return threads.isEmpty() && children.isEmpty();
    }

    @Override
    public int compareTo(Node other) {
      return progress != other.progress
          ? Long.compare(progress, other.progress)
          : Long.compare(arrival, other.arrival);
    }
  }

  private final Function<T, CpuShare> shareOf;
  private final Map<CpuShare, Node> nodes = new HashMap<>();
  private final Throttled<Node> throttled = new Throttled<>();
  private @Nullable Node root;
  private long arrivals;

  public FairQueue(Function<T, CpuShare> shareOf) {
    this.shareOf = shareOf;
  }

  @Override
  public void add(T thread) {
    nodeOf(shareOf.apply(thread)).threads.add(thread);
  }

  private Node nodeOf(CpuShare share) {
    Node node = nodes.get(share);
    if (node == null) {
      node = new Node(share);
      nodes.put(share, node);
      attach(node);
    }
    return node;
  }

  private void attach(Node node) {
    CpuShare above = node.share.parent;
    if (above == null) {
      root = node;
    } else {
      node.share.catchUp(above.childProgress);
      place(node, nodeOf(above));
    }
  }

  private void place(Node node, Node parent) {
    node.parent = parent;
    node.progress = node.share.progress();
    node.arrival = arrivals++;
    parent.children.add(node);
  }

  /** Takes a node out of the tree, or out of the throttled ones. */
  private void detach(Node node) {
    Node parent = node.parent;
    if (parent == null) {
      throttled.remove(node);
    } else {
      parent.children.remove(node);
      node.parent = null;
      prune(parent);
    }
  }

  @Override
  public void remove(T thread) {
    Node leaf = nodes.get(shareOf.apply(thread));
    if (leaf != null) {
      leaf.threads.remove(thread);
      prune(leaf);
    }
  }

  /** Forgets a node that has nothing left to run. The root stays. */
  private void prune(Node node) {
    if (node.isEmpty() && node.share.parent != null) {
      nodes.remove(node.share);
      detach(node);
    }
  }

  @Override
  public @Nullable T poll(long now) {
    for (Node due; (due = throttled.pollDue(now)) != null; ) {
      attach(due);
    }
    Node node = root;
    while (node != null && !node.children.isEmpty()) {
      node = leastServedChild(node);
      if (node.share.heldUntil() > now) {
        detach(node);
        throttled.add(node, node.share.heldUntil());
        node = root;
      }
    }
    if (node == null) {
      return null;
    }
    T thread = node.threads.poll(now);
    prune(node);
    return thread;
  }

  @Override
  public long nextRelease() {
    return throttled.next();
  }

  private Node leastServedChild(Node parent) {
    Node first = parent.children.first();
    while (first.progress != first.share.progress()) {
      place(Objects.requireNonNull(parent.children.pollFirst()), parent);
      first = parent.children.first();
    }
    parent.share.childProgress = Math.max(parent.share.childProgress, first.progress);
    return first;
  }

  @Override
  public long slice() {
    return RoundRobin.SLICE_NANOSECONDS;
  }
}
