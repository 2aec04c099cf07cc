package dev.capvm.common.graph;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import dev.capvm.common.file.RefusedException;
import dev.capvm.common.graph.Graph.Edge;
import dev.capvm.common.graph.Graph.Kind;
import dev.capvm.common.graph.Graph.Node;
import java.nio.file.Path;
import java.util.List;

/** The languages that a graph can be drawn in. In each, a name is only ever text. */
public enum GraphFormat {
  DOT,
  MERMAID,
  SVG;

  /** The format that a file's name asks for. */
  public static GraphFormat ofFileName(String name) throws RefusedException {
    if (name.matches("(?is).*\\.(png|pdf|jpe?g|gif)")) {
      throw new RefusedException(
          Path.of(name), "capvm draws only DOT, Mermaid and SVG", "name a .dot, .mmd or .svg file");
    }
    if (name.endsWith(".svg")) {
      return SVG;
    }
    return name.endsWith(".mmd") || name.endsWith(".mermaid") ? MERMAID : DOT;
  }

  public byte[] draw(Graph graph) throws RefusedException {
    return switch (this) {
      case DOT -> dot(graph).getBytes(UTF_8);
      case MERMAID -> mermaid(graph).getBytes(UTF_8);
      case SVG -> Graphviz.toSvg(dot(graph));
    };
  }

  private static String dot(Graph graph) {
    StringBuilder out =
        new StringBuilder(
            """
            digraph capvm {
              rankdir=LR;
              node [fontname="Helvetica", fontsize=11, style=filled];
              edge [fontname="Helvetica", fontsize=10];
            """);
    for (Node node : graph.nodes()) {
      String look =
          switch (node.kind()) {
            case SERVICE -> "shape=box, fillcolor=\"#dbeafe\"";
            case ENDPOINT -> "shape=ellipse, fillcolor=\"#fef3c7\"";
            case KERNEL_OBJECT -> "shape=hexagon, fillcolor=\"#e5e7eb\"";
          };
      out.append("  %s [label=%s, %s];\n".formatted(node.id(), dotText(node.lines()), look));
    }
    for (Edge edge : graph.edges()) {
      String look = edge.to().kind() == Kind.KERNEL_OBJECT ? ", style=dashed, color=gray50" : "";
      String label = dotText(List.of(edge.label()));
      out.append(
          "  %s -> %s [label=%s%s];\n".formatted(edge.from().id(), edge.to().id(), label, look));
    }
    return out.append("}\n").toString();
  }

  /** Graphviz reads backslash escapes and HTML entities even in a quoted label. */
  private static String dotText(List<String> lines) {
    return lines.stream()
        .map(line -> line.replace("\\", "\\\\").replace("\"", "\\\"").replace("&", "&amp;"))
        .collect(joining("\\n", "\"", "\""));
  }

  private static String mermaid(Graph graph) {
    StringBuilder out = new StringBuilder("flowchart LR\n");
    for (Node node : graph.nodes()) {
      String text = mermaidText(node.lines());
      String shape =
          switch (node.kind()) {
            case SERVICE -> "[" + text + "]";
            case ENDPOINT -> "([" + text + "])";
            case KERNEL_OBJECT -> "{{" + text + "}}";
          };
      out.append("  " + node.id() + shape + "\n");
    }
    for (Edge edge : graph.edges()) {
      String arrow = edge.to().kind() == Kind.KERNEL_OBJECT ? "-.->" : "-->";
      String label = edge.label().isEmpty() ? "" : "|" + mermaidText(List.of(edge.label())) + "|";
      out.append("  " + edge.from().id() + " " + arrow + label + " " + edge.to().id() + "\n");
    }
    return out.toString();
  }

  /** Mermaid reads HTML, Markdown and directives in a label, so all but plain text is an entity. */
  private static String mermaidText(List<String> lines) {
    return lines.stream()
        .map(line -> line.codePoints().mapToObj(GraphFormat::mermaidCharacter).collect(joining()))
        .collect(joining("<br>", "\"", "\""));
  }

  private static String mermaidCharacter(int c) {
    return Character.isLetterOrDigit(c) || " .,-".indexOf(c) >= 0
        ? Character.toString(c)
        : "#" + c + ";";
  }
}
