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
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Queue;

/**
 * Where authority can flow if every service on the way is willing. A capability crosses an endpoint
 * in both directions: from a client in a CALL, and from the owner in a RETURN. Kernel objects carry
 * none, so sharing one joins nobody. Init grants at spawn and is then taken to pass nothing on.
 */
public final class Reach {
  /** One hop of a path. */
  public record Step(String from, String to, String how) {}

  private final Map<String, List<Step>> stepsFrom = new LinkedHashMap<>();

  public Reach(Manifest manifest) {
    String init = manifest.init().name();
    steps(init);
    for (KernelSource source : KernelObjects.SHARED) {
      steps(KernelObjects.spelling(source));
    }
    for (Service service : manifest.services()) {
      String name = service.name();
      steps(name);
      steps(init).add(new Step(init, name, "at spawn"));
      for (Cap cap : service.caps()) {
        if (cap instanceof Cap.Kernel kernel && !KernelObjects.isBound(kernel.source())) {
          String object = KernelObjects.spelling(kernel.source());
          steps(object).add(new Step(object, name, "held as " + cap.name()));
        } else if (cap instanceof Cap.Import client) {
          String server = client.service();
          String endpoint = server + "." + client.export();
          steps(name).add(new Step(name, server, "in a CALL on " + endpoint));
          steps(server).add(new Step(server, name, "in a RETURN on " + endpoint));
        }
      }
    }
  }

  /** A shortest path, from a service, init or a shared {@code kernel:NAME}, if there is one. */
  public Optional<List<Step>> path(String from, String to) throws RefusedException {
    for (String name : List.of(from, to)) {
      if (!stepsFrom.containsKey(name)) {
        throw new RefusedException(
            "--reach",
            "there is no service or shared kernel object " + Text.quote(name),
            SpellingSuggestions.hint(name, stepsFrom.keySet()));
      }
    }
    Map<String, Step> arrivals = new HashMap<>();
    Queue<String> frontier = new ArrayDeque<>(List.of(from));
    while (!frontier.isEmpty()) {
      for (Step step : steps(frontier.remove())) {
        if (!step.to().equals(from) && arrivals.putIfAbsent(step.to(), step) == null) {
          frontier.add(step.to());
        }
      }
    }
    List<Step> path = new ArrayList<>();
    for (Step step = arrivals.get(to); step != null; step = arrivals.get(step.from())) {
      path.add(step);
    }
    Collections.reverse(path);
    return path.isEmpty() && !from.equals(to) ? Optional.empty() : Optional.of(path);
  }

  private List<Step> steps(String from) {
    return stepsFrom.computeIfAbsent(from, unused -> new ArrayList<>());
  }
}
