package dev.capvm.inspect.view;

import dev.capvm.inspect.snapshot.ProcessEntry;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.UUID;

/**
 * The process table as a tree. A zombie whose parent has left the table stands at the top level.
 */
final class TreeView {
  /** Deeper levels are not indented further, or a long chain would print a square of spaces. */
  private static final int MAX_INDENT = 120;

  private record Node(ProcessEntry process, int depth, String lead, String indent) {}

  private TreeView() {}

  static Rows tree(Query query) {
    List<ProcessEntry> processes = query.snapshot().processes();
    Map<UUID, List<ProcessEntry>> children = new HashMap<>();
    processes.forEach(process -> children.put(process.info().guid(), new ArrayList<>()));
    Deque<Node> work = new ArrayDeque<>();
    for (ProcessEntry process : processes) {
      List<ProcessEntry> siblings = children.get(process.info().parentGuid());
      if (siblings == null) {
        work.add(new Node(process, 0, "", ""));
      } else {
        siblings.add(process);
      }
    }
    return sink -> {
      for (Node node; (node = work.poll()) != null; ) {
        sink.accept(row(node));
        List<ProcessEntry> below =
            Objects.requireNonNullElse(children.remove(node.process.info().guid()), List.of());
        for (int i = below.size() - 1; i >= 0; i--) {
          boolean last = i == below.size() - 1;
          String indent =
              node.indent.length() < MAX_INDENT
                  ? node.indent + (last ? "   " : "|  ")
                  : node.indent;
          work.push(
              new Node(below.get(i), node.depth + 1, node.indent + (last ? "`- " : "|- "), indent));
        }
      }
    };
  }

  private static Row row(Node node) {
    ProcessEntry process = node.process;
    Row row =
        ProcessViews.identity(process.info(), process.state())
            .data("depth", node.depth)
            .data("subreaper", process.isSubreaper())
            .data("dies_with_parent", process.diesWithParent());
    row.cells().clear();
    return row.cell("process", node.lead + ViewText.process(process.info().name(), process.pid()))
        .cell(
            "state",
            ViewText.of(process.state())
                + (process.isSubreaper() ? ", subreaper" : "")
                + (process.diesWithParent() ? ", dies with its parent" : ""));
  }
}
