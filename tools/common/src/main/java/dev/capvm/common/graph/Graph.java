package dev.capvm.common.graph;

import java.util.List;

/** Holders and the objects that they hold, for a {@link GraphFormat} to draw. */
public interface Graph {
  /** What decides a node's shape. */
  enum Kind {
    SERVICE,
    ENDPOINT,
    KERNEL_OBJECT
  }

  /** The id is ours and safe anywhere. The lines have no control characters, and need quoting. */
  record Node(String id, Kind kind, List<String> lines) {}

  /** An arrow. Its label has no control characters either, and may be empty. */
  record Edge(Node from, Node to, String label) {}

  List<Node> nodes();

  List<Edge> edges();
}
