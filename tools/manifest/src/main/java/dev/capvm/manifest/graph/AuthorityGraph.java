package dev.capvm.manifest.graph;

import dev.capvm.common.graph.Graph;
import dev.capvm.common.text.Text;
import dev.capvm.manifest.Cap;
import dev.capvm.manifest.KernelObjects;
import dev.capvm.manifest.Manifest;
import dev.capvm.manifest.Service;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * Who holds what at boot. Init is drawn only if it runs alone, as it holds everything and is every
 * service's parent.
 */
public final class AuthorityGraph implements Graph {
  private final Manifest manifest;
  private final Map<List<String>, Node> nodes = new LinkedHashMap<>();
  private final List<Edge> edges = new ArrayList<>();

  public AuthorityGraph(Manifest manifest) {
    this.manifest = manifest;
    for (Service service :
        manifest.services().isEmpty() ? List.of(manifest.init()) : manifest.services()) {
      add(service);
    }
  }

  @Override
  public List<Node> nodes() {
    return List.copyOf(nodes.values());
  }

  @Override
  public List<Edge> edges() {
    return edges;
  }

  private void add(Service service) {
    List<String> bound = new ArrayList<>();
    for (Cap cap : service.caps()) {
      if (cap instanceof Cap.Kernel kernel && KernelObjects.isBound(kernel.source())) {
        bound.add(KernelObjects.word(kernel.source()));
      }
    }
    List<String> lines = new ArrayList<>(List.of(service.name()));
    if (!bound.isEmpty()) {
      lines.add("own " + String.join(", ", bound));
    }
    Node holder = node(Kind.SERVICE, List.of(service.name()), lines);
    for (Cap cap : service.caps()) {
      String name = Text.safe(cap.name()) + limits(cap);
      if (cap instanceof Cap.Endpoint) {
        edges.add(
            new Edge(
                endpoint(service.name(), cap.name(), cap.interfaceId()),
                holder,
                "served by" + limits(cap)));
      } else if (cap instanceof Cap.Job job) {
        List<String> spelling = List.of(Reach.jobOf(job.service()));
        edges.add(new Edge(holder, node(Kind.KERNEL_OBJECT, spelling, spelling), name));
      } else if (cap instanceof Cap.Import client) {
        Node endpoint = endpoint(client.service(), client.export(), client.interfaceId());
        edges.add(
            new Edge(
                holder, endpoint, client.badge() == 0 ? name : name + ", badge " + client.badge()));
      } else if (cap instanceof Cap.Kernel kernel && !KernelObjects.isBound(kernel.source())) {
        List<String> spelling = List.of(KernelObjects.spelling(kernel.source()));
        boolean usualName = name.equals(KernelObjects.word(kernel.source()));
        edges.add(
            new Edge(holder, node(Kind.KERNEL_OBJECT, spelling, spelling), usualName ? "" : name));
      }
    }
  }

  /** How the capability is narrowed, in words to follow its name. */
  private static String limits(Cap cap) {
    StringBuilder words = new StringBuilder();
    if (cap instanceof Cap.Endpoint endpoint && endpoint.dataOnly()) {
      words.append(", data only");
    } else if (cap instanceof Cap.Kernel kernel) {
      kernel.programs().ifPresent(paths -> words.append(", only ").append(String.join(" ", paths)));
      kernel.folder().ifPresent(folder -> words.append(", only ").append(folder));
      words.append(kernel.files().isEmpty() ? "" : ", only its program and libraries");
    }
    return Text.safe(words + (cap.delegable() ? "" : ", not delegable"));
  }

  private Node endpoint(String service, String name, long interfaceId) {
    String type = interfaceId == 0 ? "untyped" : manifest.interfaces().nameOf(interfaceId);
    return node(Kind.ENDPOINT, List.of(service, name), List.of(service + "." + name, type));
  }

  private Node node(Kind kind, List<String> names, List<String> lines) {
    List<String> key = new ArrayList<>(names);
    key.add(kind.name());
    String id = "n" + nodes.size();
    return nodes.computeIfAbsent(
        key, unused -> new Node(id, kind, lines.stream().map(Text::safe).toList()));
  }
}
