package dev.capvm.manifest.toml;

import java.util.List;
import java.util.Map;

/**
 * A parsed value, and where its key or its list entry begins.
 *
 * @param value a {@link Table}, an {@link Array}, or a plain value such as a String or a Long
 */
record Node(Object value, int line, int column) {
  /** Its entries are in the order written. */
  record Table(Map<String, Node> entries) {}

  record Array(List<Node> elements) {}
}
