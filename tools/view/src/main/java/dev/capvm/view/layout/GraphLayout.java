package dev.capvm.view.layout;

import dev.capvm.view.timeline.ProcessHistory;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import org.eclipse.elk.alg.layered.LayeredLayoutProvider;
import org.eclipse.elk.alg.layered.options.LayeredOptions;
import org.eclipse.elk.alg.layered.options.NodePlacementStrategy;
import org.eclipse.elk.core.data.LayoutMetaDataService;
import org.eclipse.elk.core.options.Direction;
import org.eclipse.elk.core.options.PortConstraints;
import org.eclipse.elk.core.options.PortSide;
import org.eclipse.elk.core.util.NullElkProgressMonitor;
import org.eclipse.elk.graph.ElkEdge;
import org.eclipse.elk.graph.ElkEdgeSection;
import org.eclipse.elk.graph.ElkLabel;
import org.eclipse.elk.graph.ElkNode;
import org.eclipse.elk.graph.ElkPort;
import org.eclipse.elk.graph.util.ElkGraphUtil;

/** Places boxes and routes arrows around them with ELK's layered algorithm, holders to the left. */
final class GraphLayout {
  /**
   * The cost of a layout grows much faster than its edges. In a larger graph the arrows of init and
   * to the kernel, which span it all, take no part; nor do any past the limit. Those are straight.
   */
  private static final int MAX_ARROWS_TO_ROUTE_ALL = 150;

  private static final int MAX_ROUTED_ARROWS = 300;

  private final ElkNode graph = ElkGraphUtil.createGraph();
  private final Map<Box, ElkNode> nodes = new LinkedHashMap<>();
  private final Map<Arrow, ElkEdge> edges = new HashMap<>();

  private GraphLayout() {}

  static void place(Drawing drawing) {
    LayoutMetaDataService.getInstance(); // This registers the defaults of ELK's options.
    GraphLayout layout = new GraphLayout();
    boolean isSmall = drawing.arrows().size() <= MAX_ARROWS_TO_ROUTE_ALL;
    layout.configure(isSmall);
    drawing.boxes().forEach(layout::addNode);
    drawing.arrows().stream()
        .filter(arrow -> isSmall || !spansTheGraph(arrow))
        .limit(MAX_ROUTED_ARROWS)
        .forEach(layout::addEdge);
    new LayeredLayoutProvider().layout(layout.graph, new NullElkProgressMonitor());
    layout.nodes.forEach(
        (box, node) -> {
          box.x = node.getX();
          box.y = node.getY();
        });
    drawing.arrows().forEach(layout::readRoute);
  }

  private static boolean spansTheGraph(Arrow arrow) {
    return arrow.to.processes.isEmpty()
        || arrow.from.processes.stream().anyMatch(ProcessHistory::isInit);
  }

  private void configure(boolean isSmall) {
    graph.setProperty(LayeredOptions.DIRECTION, Direction.RIGHT);
    graph.setProperty(LayeredOptions.ASPECT_RATIO, 1.3);
    graph.setProperty(LayeredOptions.THOROUGHNESS, isSmall ? 7 : 1);
    graph.setProperty(
        LayeredOptions.NODE_PLACEMENT_STRATEGY,
        isSmall ? NodePlacementStrategy.NETWORK_SIMPLEX : NodePlacementStrategy.BRANDES_KOEPF);
    graph.setProperty(LayeredOptions.SPACING_NODE_NODE, 26.0);
    graph.setProperty(LayeredOptions.SPACING_COMPONENT_COMPONENT, 44.0);
    graph.setProperty(LayeredOptions.SPACING_EDGE_NODE, 16.0);
    graph.setProperty(LayeredOptions.SPACING_NODE_NODE_BETWEEN_LAYERS, 34.0);
    graph.setProperty(LayeredOptions.SPACING_EDGE_NODE_BETWEEN_LAYERS, 20.0);
  }

  private void addNode(Box box) {
    ElkNode node = ElkGraphUtil.createNode(graph);
    node.setDimensions(box.width(), box.height());
    node.setProperty(LayeredOptions.PORT_CONSTRAINTS, PortConstraints.FIXED_POS);
    nodes.put(box, node);
  }

  private void addEdge(Arrow arrow) {
    ElkEdge edge =
        ElkGraphUtil.createSimpleEdge(
            port(arrow.from, PortSide.EAST, arrow.from.width(), arrow.from.portHeight(-1)),
            port(arrow.to, PortSide.WEST, 0, arrow.to.portHeight(arrow.row)));
    String text = arrow.longestLabel();
    if (!text.isEmpty()) {
      ElkLabel label = ElkGraphUtil.createLabel(text, edge);
      label.setDimensions(Box.textWidth(text, 15), 20);
      label.setProperty(LayeredOptions.EDGE_LABELS_INLINE, true);
    }
    edges.put(arrow, edge);
  }

  private ElkPort port(Box box, PortSide side, double x, double y) {
    ElkPort port = ElkGraphUtil.createPort(Objects.requireNonNull(nodes.get(box)));
    port.setProperty(LayeredOptions.PORT_SIDE, side);
    port.setLocation(x, y);
    return port;
  }

  private static Arrow.Point side(Box box, int row, boolean isRight) {
    return new Arrow.Point(box.x + (isRight ? box.width() : 0), box.y + box.portHeight(row));
  }

  private void readRoute(Arrow arrow) {
    ElkEdge edge = edges.get(arrow);
    if (edge == null) {
      boolean isLeftward = arrow.to.x + arrow.to.width() < arrow.from.x;
      arrow.route.add(side(arrow.from, -1, !isLeftward));
      arrow.route.add(side(arrow.to, arrow.row, isLeftward));
      return;
    }
    ElkEdgeSection section = edge.getSections().get(0);
    arrow.route.add(new Arrow.Point(section.getStartX(), section.getStartY()));
    section
        .getBendPoints()
        .forEach(bend -> arrow.route.add(new Arrow.Point(bend.getX(), bend.getY())));
    arrow.route.add(new Arrow.Point(section.getEndX(), section.getEndY()));
    for (ElkLabel label : edge.getLabels()) {
      arrow.labelCentre =
          new Arrow.Point(
              label.getX() + label.getWidth() / 2, label.getY() + label.getHeight() / 2);
    }
  }
}
