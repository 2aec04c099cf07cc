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
 */
public final class FairQueue<T> implements RunQueue<T> {
  /** A share that has ready threads, in itself or below it. */
  private final class Node implements Comparable<Node> {
    final CpuShare share;
    final @Nullable Node parent;
    final TreeSet<Node> children = new TreeSet<>();
    final RoundRobin<T> threads = new RoundRobin<>();

    /** The share's progress when the node took its place. The real value may have grown since. */
    long progress;

    long arrival;

    Node(CpuShare share, @Nullable Node parent) {
      this.share = share;
      this.parent = parent;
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
      Node parent = share.parent == null ? null : nodeOf(share.parent);
      node = new Node(share, parent);
      nodes.put(share, node);
      if (parent == null) {
        root = node;
      } else {
        share.catchUp(parent.share.childProgress);
        place(node, parent);
      }
    }
    return node;
  }

  private void place(Node node, Node parent) {
    node.progress = node.share.progress();
    node.arrival = arrivals++;
    parent.children.add(node);
  }

  @Override
  public void remove(T thread) {
    Node leaf = nodes.get(shareOf.apply(thread));
    if (leaf != null) {
      leaf.threads.remove(thread);
      prune(leaf);
    }
  }

  /** Forgets the nodes that have nothing left to run. The root stays. */
  private void prune(Node leaf) {
    for (Node node = leaf;
        node.parent != null && node.threads.isEmpty() && node.children.isEmpty();
        node = node.parent) {
      node.parent.children.remove(node);
      nodes.remove(node.share);
    }
  }

  @Override
  public @Nullable T poll(long now) {
    Node node = root;
    if (node == null) {
      return null;
    }
    while (!node.children.isEmpty()) {
      node = leastServedChild(node);
    }
    T thread = node.threads.poll(now);
    prune(node);
    return thread;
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
