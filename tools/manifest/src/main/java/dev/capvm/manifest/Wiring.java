package dev.capvm.manifest;

import static dev.capvm.common.text.Text.quote;

import dev.capvm.manifest.toml.TomlValue;
import dev.capvm.schema.abi.KernelSource;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * Matches imports with exports, exporters first. An import of something that its exporter itself
 * got from elsewhere is traced to the origin, so that init only ever hands out facets of endpoints.
 */
final class Wiring {
  private static final int MAX_CYCLE_SHOWN = 10;

  /** A service and the table that it came from. */
  record Declared(Service service, TomlValue table) {
    String name() {
      return service.name();
    }

    TomlValue place(Cap cap) {
      return table.get("caps").get(cap.name());
    }
  }

  /** A service on the search's path, with the capabilities that are still to be looked at. */
  private record Visit(Declared declared, Iterator<Cap> rest) {}

  private final Interfaces interfaces;
  private final Map<String, Declared> services = new LinkedHashMap<>();

  /** The place of every export, by its {@code SERVICE.EXPORT}. */
  private final Map<String, TomlValue> exports = new LinkedHashMap<>();

  private final Set<String> used = new HashSet<>();
  private final Map<String, List<Cap>> wired = new HashMap<>();

  private Wiring(Interfaces interfaces) {
    this.interfaces = interfaces;
  }

  /** The services, in manifest order, with their imports resolved. */
  static List<Service> connect(List<Declared> declared, Interfaces interfaces) {
    Wiring wiring = new Wiring(interfaces);
    List<Declared> rejected = new ArrayList<>();
    for (Declared each : declared) {
      if (!wiring.register(each)) {
        rejected.add(each);
      }
    }
    wiring.services.values().forEach(wiring::wireWithExporters);
    List<Service> result = new ArrayList<>();
    for (Declared each : wiring.services.values()) {
      result.add(each.service().withCaps(wiring.wired.getOrDefault(each.name(), List.of())));
    }
    rejected.forEach(wiring::wire); // for the errors in their imports
    wiring.warnOfUnusedExports();
    return result;
  }

  /** Returns false if the service has no name of its own. */
  private boolean register(Declared declared) {
    String name = declared.name();
    if (name.isEmpty()) {
      return false;
    }
    TomlValue place = declared.table().get("name");
    Declared first = services.putIfAbsent(name, declared);
    if (name.equals(ServiceReader.INIT)) {
      place.error(
          "the name \"init\" belongs to the first process",
          "rename the service, or use [init] to replace init");
    } else if (first != null) {
      place.error(
          "there is already a service "
              + quote(name)
              + ", on line "
              + first.table().get("name").line(),
          "rename one of them");
      return false;
    }
    for (TomlValue export : declared.table().get("exports").list()) {
      export.text().ifPresent(capName -> registerExport(declared, export, capName));
    }
    return true;
  }

  private void registerExport(Declared declared, TomlValue export, String name) {
    String subject = "service " + quote(declared.name()) + " exports " + quote(name);
    TomlValue caps = declared.table().get("caps");
    if (exports.putIfAbsent(declared.name() + "." + name, export) != null) {
      export.error(subject + " twice", "remove one");
      return;
    }
    if (!caps.get(name).isPresent()) {
      export.unknown(subject + ", which is not among its caps", name, caps.entries().keySet());
    } else if (name.contains(".")) {
      export.error(subject + ", which no import can name", "rename it without a dot");
    } else if (find(declared.service().caps(), name).orElse(null) instanceof Cap.Kernel kernel
        && KernelObjects.isBound(kernel.source())) {
      export.error(
          subject + ", which is bound to its holder",
          "give the other service its own " + quote(KernelObjects.spelling(kernel.source())));
    } else if (find(declared.service().caps(), name)
        .filter(cap -> !cap.delegable() && !(cap instanceof Cap.Endpoint))
        .isPresent()) {
      export.error(subject + ", which is not delegable", "remove the export, or \"delegable\"");
    } else {
      return;
    }
    used.add(declared.name() + "." + name); // the error says enough
  }

  /** Depth first, on a stack of our own, as a chain of imports may be thousands long. */
  private void wireWithExporters(Declared start) {
    if (wired.containsKey(start.name())) {
      return;
    }
    Deque<Visit> path =
        new ArrayDeque<>(List.of(new Visit(start, start.service().caps().iterator())));
    Set<String> onPath = new HashSet<>(Set.of(start.name()));
    while (!path.isEmpty()) {
      Visit visit = path.getLast();
      if (!visit.rest().hasNext()) {
        wired.put(visit.declared().name(), wire(visit.declared()));
        onPath.remove(path.removeLast().declared().name());
      } else if (visit.rest().next() instanceof Cap.Import next
          && !wired.containsKey(next.service())) {
        Declared exporter = services.get(next.service());
        if (exporter != null && onPath.add(exporter.name())) {
          path.addLast(new Visit(exporter, exporter.service().caps().iterator()));
        } else if (exporter != null) {
          reportCycle(visit.declared().place(next), path, exporter.name());
        }
      }
    }
  }

  private static void reportCycle(TomlValue place, Deque<Visit> path, String first) {
    List<String> cycle = new ArrayList<>();
    if (!place.isPastErrorLimit()) {
      path.stream()
          .map(visit -> visit.declared().name())
          .dropWhile(name -> !name.equals(first))
          .forEach(name -> cycle.add(quote(name)));
    }
    if (cycle.size() > MAX_CYCLE_SHOWN) {
      cycle.subList(MAX_CYCLE_SHOWN, cycle.size()).clear();
      cycle.add("...");
    }
    place.error(
        "imports form a cycle: " + String.join(" -> ", cycle) + " -> " + quote(first),
        "drop one import, and send that capability in a call instead");
  }

  private List<Cap> wire(Declared declared) {
    List<Cap> caps = new ArrayList<>();
    for (Cap cap : declared.service().caps()) {
      if (cap instanceof Cap.Import wanted) {
        caps.add(resolve(declared, wanted));
      } else if (cap instanceof Cap.Kernel kernel && kernel.source() == KernelSource.JOB) {
        caps.add(new Cap.Job(cap.name(), declared.name(), cap.delegable()));
      } else {
        caps.add(cap);
      }
      if (cap instanceof Cap.Job job && !services.containsKey(job.service())) {
        declared
            .place(cap)
            .get("job")
            .unknown(
                "there is no service " + quote(job.service()), job.service(), services.keySet());
      }
    }
    return caps;
  }

  private Cap resolve(Declared importer, Cap.Import wanted) {
    TomlValue place = importer.place(wanted);
    String path = wanted.service() + "." + wanted.export();
    String subject = "service " + quote(importer.name()) + " imports " + quote(path);
    Declared exporter = services.get(wanted.service());
    used.add(path);
    if (exporter == null) {
      place.unknown(
          subject + ", but there is no service " + quote(wanted.service()), path, exports.keySet());
      return wanted;
    }
    if (!exports.containsKey(path)) {
      String message = subject + ", which " + quote(exporter.name()) + " does not export";
      if (exporter.table().get("caps").get(wanted.export()).isPresent()) {
        place.error(
            message,
            "add " + quote(wanted.export()) + " to the exports of " + quote(exporter.name()));
      } else {
        place.unknown(message, path, exports.keySet());
      }
      return wanted;
    }
    // Absent only after an error: a cycle, or a capability that could not be read.
    Cap origin = find(wired.getOrDefault(exporter.name(), List.of()), wanted.export()).orElse(null);
    if (origin == null) {
      return wanted;
    }
    checkClaims(place, subject, wanted, origin);
    if (origin instanceof Cap.Kernel kernel) {
      return new Cap.Kernel(
          wanted.name(),
          kernel.source(),
          wanted.delegable(),
          kernel.programs(),
          kernel.folder(),
          kernel.files());
    } else if (origin instanceof Cap.Job job) {
      return new Cap.Job(wanted.name(), job.service(), wanted.delegable());
    } else if (origin instanceof Cap.Import facet) {
      return new Cap.Import(
          wanted.name(),
          facet.interfaceId(),
          facet.service(),
          facet.export(),
          facet.badge(),
          wanted.delegable());
    }
    return new Cap.Import(
        wanted.name(),
        origin.interfaceId(),
        wanted.service(),
        wanted.export(),
        wanted.badge(),
        wanted.delegable());
  }

  private void checkClaims(TomlValue place, String subject, Cap.Import wanted, Cap origin) {
    if (place.get("badge").isPresent() && !(origin instanceof Cap.Endpoint)) {
      place
          .get("badge")
          .error(
              subject
                  + " with a badge, but "
                  + quote(wanted.service())
                  + " does not own it as an endpoint",
              "remove the badge: only an endpoint's owner can choose one");
    }
    if (wanted.interfaceId() != 0
        && wanted.interfaceId() != origin.interfaceId()
        && !interfaces.ancestors(origin.interfaceId()).contains(wanted.interfaceId())) {
      String claimed = interfaces.nameOf(wanted.interfaceId());
      boolean untyped = origin.interfaceId() == 0;
      place
          .get("interface")
          .error(
              subject
                  + " as "
                  + claimed
                  + ", but it is "
                  + (untyped ? "untyped" : interfaces.nameOf(origin.interfaceId())),
              untyped
                  ? "declare the endpoint as { endpoint = " + quote(claimed) + " }"
                  : "correct one of the two interfaces");
    }
  }

  private void warnOfUnusedExports() {
    if (!exports.keySet().containsAll(used)) {
      return; // A misspelt import is the likely cause, and has its own error.
    }
    for (Map.Entry<String, TomlValue> export : exports.entrySet()) {
      if (!used.contains(export.getKey())) {
        export
            .getValue()
            .warn(
                "no service imports " + quote(export.getKey()), "import it, or remove the export");
      }
    }
  }

  private static Optional<Cap> find(List<Cap> caps, String name) {
    for (Cap cap : caps) {
      if (cap.name().equals(name)) {
        return Optional.of(cap);
      }
    }
    return Optional.empty();
  }
}
