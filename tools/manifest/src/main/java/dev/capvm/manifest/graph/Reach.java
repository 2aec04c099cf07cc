package dev.capvm.manifest.graph;

import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.SpellingSuggestions;
import dev.capvm.common.text.Text;
import dev.capvm.manifest.Cap;
import dev.capvm.manifest.KernelObjects;
import dev.capvm.manifest.Manifest;
import dev.capvm.manifest.Service;
import dev.capvm.schema.abi.KernelSource;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Queue;
import java.util.Set;

/**
 * Where authority can flow if every service on the way is willing. When there is no path, the
 * kernel guarantees that no capability makes the journey, whatever the services do.
 *
 * <p>A capability crosses an endpoint in both directions, from a client in a CALL and from the
 * owner in a RETURN, unless the endpoint is data-only. A non-delegable capability reaches its
 * holder and goes no further. Kernel objects carry none, so sharing one joins nobody. A service
 * stands for its descendants too. Init grants at spawn and is then taken to pass nothing on.
 */
public final class Reach {
  /** One hop of a path. */
  public record Step(String from, String to, String how) {}

  /** A step, and whether what arrives by it can be passed on. */
  private record Edge(Step step, boolean delegable) {}

  private final Map<String, List<Edge>> edgesFrom = new LinkedHashMap<>();

  /** Who holds each object at boot. Objects are named apart because a service can have any name. */
  private final Map<String, List<Edge>> holders = new LinkedHashMap<>();

  /** The services that hold nothing that they can pass on, and can make nothing. */
  private final Set<String> withNothingToGive = new HashSet<>();

  public Reach(Manifest manifest) {
    String init = manifest.init().name();
    edges(init);
    for (KernelSource source : KernelObjects.SHARED) {
      holders(KernelObjects.spelling(source));
    }
    Set<String> dataOnly = new HashSet<>();
    for (Service service : manifest.services()) {
      holders(jobOf(service.name()));
      for (Cap cap : service.caps()) {
        if (cap instanceof Cap.Endpoint endpoint && endpoint.dataOnly()) {
          dataOnly.add(service.name() + "." + cap.name());
        }
      }
    }
    for (Service service : manifest.services()) {
      edges(service.name());
      join(init, service.name(), "at spawn");
      service.caps().forEach(cap -> add(service.name(), cap, dataOnly));
      if (service.caps().stream().noneMatch(Reach::yieldsSomethingToGive)) {
        withNothingToGive.add(service.name());
      }
    }
  }

  /** The name by which {@link #path} knows a service's job. */
  static String jobOf(String service) {
    return "job:" + service;
  }

  private void add(String name, Cap cap, Set<String> dataOnly) {
    if (cap instanceof Cap.Kernel kernel && !KernelObjects.isBound(kernel.source())) {
      hold(KernelObjects.spelling(kernel.source()), name, cap);
    } else if (cap instanceof Cap.Job job) {
      hold(jobOf(job.service()), name, cap);
    } else if (cap instanceof Cap.Endpoint) {
      // Even an owner that cannot pass on the endpoint can hand out objects that call it.
      String endpoint = name + "." + cap.name();
      holders(endpoint).add(new Edge(new Step(endpoint, name, "held as " + cap.name()), true));
    } else if (cap instanceof Cap.Import client) {
      String endpoint = client.service() + "." + client.export();
      hold(endpoint, name, cap);
      if (!dataOnly.contains(endpoint)) {
        join(name, client.service(), "in a CALL on " + endpoint);
        join(client.service(), name, "in a RETURN on " + endpoint);
      }
    }
  }

  /**
   * What an endpoint and these kernel objects make is new, so it is delegable even if they are not.
   */
  private static boolean yieldsSomethingToGive(Cap cap) {
    if (!(cap instanceof Cap.Kernel kernel)) {
      return cap.delegable() || cap instanceof Cap.Endpoint;
    }
    return switch (kernel.source()) {
      case FRAMES, MANAGER, SPAWNER -> true;
      case MEMORY, CONTROL -> false;
      default -> cap.delegable();
    };
  }

  private void hold(String object, String service, Cap cap) {
    holders(object)
        .add(new Edge(new Step(object, service, "held as " + cap.name()), cap.delegable()));
  }

  private void join(String from, String to, String how) {
    edges(from).add(new Edge(new Step(from, to, how), true));
  }

  /**
   * A shortest path, if there is one. It starts at a service, at init, at a shared {@code
   * kernel:NAME}, at an endpoint {@code SERVICE.NAME} or at a {@code job:SERVICE}.
   */
  public Optional<List<Step>> path(String from, String to) throws RefusedException {
    requireKnown(from);
    requireKnown(to);
    if (from.equals(to)) {
      return Optional.of(List.of());
    }
    Map<String, Step> arrivals = new HashMap<>();
    Queue<Edge> frontier = new ArrayDeque<>(firstEdges(from));
    while (!frontier.isEmpty()) {
      Edge edge = frontier.remove();
      Step step = edge.step();
      if (step.to().equals(to)) {
        return Optional.of(endingWith(step, arrivals));
      }
      if (edge.delegable()
          && !step.to().equals(from)
          && arrivals.putIfAbsent(step.to(), step) == null) {
        frontier.addAll(edges(step.to()));
      }
    }
    return Optional.empty();
  }

  private List<Edge> firstEdges(String from) {
    if (!edgesFrom.containsKey(from)) {
      return holders(from);
    }
    return withNothingToGive.contains(from) ? List.of() : edges(from);
  }

  private static List<Step> endingWith(Step last, Map<String, Step> arrivals) {
    List<Step> path = new ArrayList<>();
    for (Step step = last; step != null; step = arrivals.get(step.from())) {
      path.add(step);
    }
    Collections.reverse(path);
    return path;
  }

  private void requireKnown(String name) throws RefusedException {
    if (!edgesFrom.containsKey(name) && !holders.containsKey(name)) {
      List<String> known = new ArrayList<>(edgesFrom.keySet());
      known.addAll(holders.keySet());
      throw new RefusedException(
          "--reach",
          "there is no service, endpoint, job or shared kernel object " + Text.quote(name),
          SpellingSuggestions.hint(name, known));
    }
  }

  private List<Edge> edges(String from) {
    return edgesFrom.computeIfAbsent(from, unused -> new ArrayList<>());
  }

  private List<Edge> holders(String object) {
    return holders.computeIfAbsent(object, unused -> new ArrayList<>());
  }
}
