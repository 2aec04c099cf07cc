package dev.capvm.inspect.view;

import dev.capvm.common.graph.Graph;
import dev.capvm.common.text.Text;
import dev.capvm.inspect.snapshot.CapEntry;
import dev.capvm.inspect.snapshot.Mapping;
import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.snapshot.Snapshot;
import dev.capvm.machine.Permissions;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * Who holds what in a machine, as its tables say and not its manifest. Revoked capabilities are
 * left out. Many objects that are alike and have the same holders become one node, so that a leak
 * shows as a number and does not bury the rest.
 */
public final class HeldAuthority implements Graph {
  /** These act on their holder alone, or have no identity in a snapshot. */
  private static final Set<String> LISTED_IN_HOLDER =
      Set.of(
          "memory",
          "frames",
          "manager",
          "control",
          "revoker",
          "memory object",
          "read-only memory object");

  private static final Pattern HANDLE = Pattern.compile("(?s)handle of (.*) \\(pid (\\d{1,9})\\)");
  private static final String NOTIFIER = "notifier of ";
  private static final String SERVES = "served by";

  /** One arrow, between a process and an object. */
  private record Hold(int pid, String label) {}

  /** An object. The type may be empty. */
  private record Held(Kind kind, String name, String type) {}

  private record Likeness(Held withoutNumbers, Set<Hold> holds) {}

  private final Query query;
  private final Map<Integer, Node> processes = new HashMap<>();
  private final Map<Held, Map<Hold, Integer>> objects = new LinkedHashMap<>();
  private final List<Node> nodes = new ArrayList<>();
  private final List<Edge> edges = new ArrayList<>();

  public HeldAuthority(Snapshot snapshot) {
    query = new Query(snapshot, List.of());
    List<Hold> handles = new ArrayList<>();
    List<Integer> handled = new ArrayList<>();
    for (ProcessEntry process : snapshot.processes()) {
      if (process.space() != null) {
        addProcess(process, handles, handled);
      }
    }
    for (int i = 0; i < handles.size(); i++) {
      edges.add(new Edge(nodeOf(handles.get(i).pid), nodeOf(handled.get(i)), handles.get(i).label));
    }
    addObjects();
  }

  @Override
  public List<Node> nodes() {
    return nodes;
  }

  @Override
  public List<Edge> edges() {
    return edges;
  }

  private void addProcess(ProcessEntry process, List<Hold> handles, List<Integer> handled) {
    Map<String, Integer> own = new LinkedHashMap<>();
    query
        .snapshot()
        .caps(process)
        .filter(cap -> cap.state() != CapEntry.State.REVOKED)
        .forEachOrdered(
            cap -> {
              Matcher handle = HANDLE.matcher(cap.target());
              if (LISTED_IN_HOLDER.contains(cap.target())) {
                own.merge(cap.target(), 1, Integer::sum);
              } else if (!handle.matches()) {
                addCapability(process.pid(), cap);
              } else if (isLivingChild(Integer.parseInt(handle.group(2)), handle.group(1), cap)) {
                handles.add(new Hold(process.pid(), "handle"));
                handled.add(Integer.valueOf(handle.group(2)));
              } else {
                own.merge("handle of the dead", 1, Integer::sum);
              }
            });
    for (Mapping mapping : query.snapshot().mappings(process)) {
      if (mapping.kind() == Mapping.Kind.SHARED) {
        hold(
            new Held(
                Kind.KERNEL_OBJECT, "memory " + ViewText.source(query.snapshot(), mapping), ""),
            new Hold(process.pid(), "maps " + Permissions.format(mapping.permissions())));
      }
    }
    List<String> lines =
        new ArrayList<>(List.of(ViewText.process(process.info().name(), process.pid())));
    if (!own.isEmpty()) {
      lines.add(
          own.entrySet().stream()
              .map(entry -> counted(entry.getKey(), entry.getValue()))
              .collect(Collectors.joining(", ", "own ", "")));
    }
    processes.put(process.pid(), node(Kind.SERVICE, lines));
  }

  /** A handle outlives its process, whose pid a later one may have. */
  private boolean isLivingChild(int pid, String name, CapEntry handle) {
    return query
        .cache()
        .livingWith(pid)
        .filter(child -> child.name().equals(name) && child.startTime() <= handle.origin().time())
        .isPresent();
  }

  private void addCapability(int pid, CapEntry cap) {
    CapEntry.EndpointSide side = cap.endpoint();
    String target = cap.target();
    List<String> words = new ArrayList<>();
    Held object;
    if (side != null) {
      String type =
          side.servedInterface() == 0
              ? "untyped"
              : query.catalog().interfaceName(side.servedInterface());
      object = new Held(Kind.ENDPOINT, "endpoint " + side.number(), type);
      if (side.isOwner()) {
        hold(object, new Hold(pid, SERVES));
        return;
      }
      boolean isServersObject = !target.startsWith("client of ");
      words.add(
          isServersObject
              ? query.catalog().interfaceName(cap.interfaceId()) + " " + target
              : cap.name());
      words.add(
          cap.badge() == 0 || isServersObject ? "" : "badge " + Long.toUnsignedString(cap.badge()));
    } else if (target.startsWith(NOTIFIER)) {
      object = new Held(Kind.KERNEL_OBJECT, target.substring(NOTIFIER.length()), "");
      words.add("notifies");
    } else {
      object = new Held(Kind.KERNEL_OBJECT, target, "");
      words.add(cap.name().equals(target) ? "" : cap.name());
    }
    words.add(cap.state() == CapEntry.State.REVOCABLE ? "revocable" : "");
    words.removeIf(String::isEmpty);
    hold(object, new Hold(pid, String.join(", ", words)));
  }

  private void hold(Held object, Hold hold) {
    objects.computeIfAbsent(object, key -> new LinkedHashMap<>()).merge(hold, 1, Integer::sum);
  }

  private void addObjects() {
    Map<Likeness, List<Held>> alike = new LinkedHashMap<>();
    objects.forEach(
        (object, holds) ->
            alike
                .computeIfAbsent(
                    new Likeness(
                        new Held(object.kind, CapGroups.withoutNumbers(object.name), object.type),
                        holds.keySet().stream()
                            .map(HeldAuthority::withoutNumbers)
                            .collect(Collectors.toSet())),
                    key -> new ArrayList<>())
                .add(object));
    alike.forEach(
        (likeness, group) -> {
          if (group.size() >= CapGroups.LEAST) {
            addObject(counted(likeness.withoutNumbers.name, group.size()), group);
          } else {
            group.forEach(object -> addObject(object.name, List.of(object)));
          }
        });
  }

  private void addObject(String title, List<Held> group) {
    Held first = group.get(0);
    Node node =
        node(first.kind, first.type.isEmpty() ? List.of(title) : List.of(title, first.type));
    Map<Hold, Map<Hold, Integer>> alike = new LinkedHashMap<>();
    for (Held object : group) {
      objects
          .getOrDefault(object, Map.of())
          .forEach(
              (hold, count) ->
                  alike
                      .computeIfAbsent(withoutNumbers(hold), key -> new LinkedHashMap<>())
                      .merge(hold, count, Integer::sum));
    }
    alike.forEach(
        (general, holds) -> {
          if (holds.size() >= CapGroups.LEAST) {
            addEdge(node, general, holds.values().stream().mapToInt(count -> count).sum());
          } else {
            holds.forEach((hold, count) -> addEdge(node, hold, count));
          }
        });
  }

  private void addEdge(Node object, Hold hold, int count) {
    Node holder = nodeOf(hold.pid);
    edges.add(
        object.kind() == Kind.ENDPOINT && hold.label.equals(SERVES)
            ? new Edge(object, holder, SERVES)
            : new Edge(holder, object, Text.safe(counted(hold.label, count))));
  }

  private static Hold withoutNumbers(Hold hold) {
    return new Hold(hold.pid, CapGroups.withoutNumbers(hold.label));
  }

  private static String counted(String what, int count) {
    return count == 1 ? what : (what + " (" + count + " times)").strip();
  }

  private Node nodeOf(int pid) {
    return processes.computeIfAbsent(pid, key -> node(Kind.SERVICE, List.of(query.label(pid))));
  }

  private Node node(Kind kind, List<String> lines) {
    Node node = new Node("n" + nodes.size(), kind, lines.stream().map(Text::safe).toList());
    nodes.add(node);
    return node;
  }
}
