package dev.capvm.manifest.graph;

import dev.capvm.common.file.RefusedException;
import dev.capvm.manifest.Cap;
import dev.capvm.manifest.KernelObjects;
import dev.capvm.manifest.Manifest;
import dev.capvm.manifest.Rule;
import dev.capvm.manifest.Service;
import dev.capvm.schema.abi.KernelSource;
import dev.capvm.schema.abi.Mitigation;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Queue;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Decides which rules hold by the wiring alone, whatever the services' programs do.
 *
 * <p>A proof must never be wrong, so any doubt leaves a rule to be checked while the system runs.
 * It trusts the kernel and the built-in init, and nothing else.
 */
public final class RuleProofs {
  /** What the wiring says about a rule. */
  public enum Status {
    PROVED("proved by the wiring"),
    OPEN("checked in every run"),
    BROKEN("broken by the wiring");

    private final String words;

    Status(String words) {
      this.words = words;
    }

    public String words() {
      return words;
    }
  }

  /** A status, and lines that say why the rule is not proved. They are not escaped. */
  public record Verdict(Status status, List<String> reasons) {}

  private static final Verdict PROVED = new Verdict(Status.PROVED, List.of());

  private final Manifest manifest;
  private final Reach reach;
  private final Map<String, Service> services = new LinkedHashMap<>();
  private final Map<String, List<String>> neighbours = new HashMap<>();

  public RuleProofs(Manifest manifest) {
    this.manifest = manifest;
    this.reach = new Reach(manifest);
    for (Service service : manifest.services()) {
      services.put(service.name(), service);
      for (Cap cap : service.caps()) {
        if (cap instanceof Cap.Import client) {
          neighboursOf(service.name()).add(client.service());
          neighboursOf(client.service()).add(service.name());
        }
      }
    }
  }

  public Verdict judge(Rule rule) throws RefusedException {
    if (!manifest.hasBuiltinInit()) {
      return open("the manifest has its own init, which may wire the services in any way");
    }
    Service subject = service(rule.service());
    return rule.isAboutCalls() ? judgeCalls(rule, subject) : judgeHolding(rule, subject);
  }

  private Verdict judgeHolding(Rule rule, Service subject) throws RefusedException {
    Optional<Cap> granted = grantsOf(rule, subject).findFirst();
    if (granted.isPresent()) {
      return new Verdict(Status.BROKEN, List.of(holds(subject, granted.get())));
    } else if (rule.object().isEmpty()) {
      return judgeAnyObject(rule, subject);
    } else if (isBound(rule)) {
      return mayHaveChild(subject)
          ? open(subject.name() + " may get a spawner, and can then grant that to a child")
          : PROVED;
    }
    for (String name : connectedTo(subject)) {
      // An owner can make facets that travel, even if the endpoint itself cannot.
      Optional<Cap> source =
          grantsOf(rule, service(name))
              .filter(cap -> cap.delegable() || cap instanceof Cap.Endpoint)
              .findFirst();
      List<Reach.Step> path =
          source.isEmpty() ? List.of() : reach.path(name, subject.name()).orElse(List.of());
      if (!path.isEmpty()) {
        List<String> reasons = new ArrayList<>(List.of(holds(service(name), source.orElseThrow())));
        path.forEach(
            step -> reasons.add(step.from() + " can pass it to " + step.to() + " " + step.how()));
        return new Verdict(Status.OPEN, reasons);
      }
    }
    return PROVED;
  }

  /** A request needs no capability to travel, so any connected service may act for the subject. */
  private Verdict judgeCalls(Rule rule, Service subject) {
    if (rule.object().isEmpty()) {
      return judgeAnyObject(rule, subject);
    }
    for (String name : connectedTo(subject)) {
      Service service = service(name);
      Optional<Cap> source = grantsOf(rule, service).findFirst();
      if (source.isPresent()) {
        String link = service.equals(subject) ? "" : ", and calls connect it to " + subject.name();
        return open(holds(service, source.get()) + link);
      } else if (isBound(rule) && holdsSpawner(service)) {
        return open(name + " holds a spawner, and can grant that to a child");
      }
    }
    return PROVED;
  }

  /** Any server can make an object of any interface, so only a service that is alone is safe. */
  private Verdict judgeAnyObject(Rule rule, Service subject) {
    String iface = manifest.interfaces().nameOf(rule.interfaceId());
    if (!neighboursOf(subject.name()).isEmpty()) {
      return open(
          neighboursOf(subject.name()).get(0)
              + " is connected to "
              + subject.name()
              + ", and could serve "
              + iface);
    }
    return manifest.interfaces().isOfKernel(rule.interfaceId()) && !subject.caps().isEmpty()
        ? open(
            "the kernel implements " + iface + ", and " + subject.name() + " holds kernel objects")
        : PROVED;
  }

  /** The capabilities with which a service starts and that the rule is about. */
  private static Stream<Cap> grantsOf(Rule rule, Service service) {
    return service.caps().stream().filter(cap -> isAbout(rule, service, cap));
  }

  private static boolean isAbout(Rule rule, Service holder, Cap cap) {
    if (cap instanceof Cap.Endpoint) {
      return rule.object().equals(holder.name() + "." + cap.name());
    } else if (cap instanceof Cap.Import client) {
      return rule.object().isEmpty()
          ? cap.interfaceId() == rule.interfaceId()
          : rule.object().equals(client.service() + "." + client.export())
              && rule.coversBadge(client.badge());
    }
    return cap.interfaceId() == rule.interfaceId()
        && (rule.object().isEmpty() || rule.isAboutKernelObject());
  }

  private static boolean isBound(Rule rule) {
    return List.of(KernelSource.values()).stream()
        .anyMatch(
            source ->
                KernelObjects.isBound(source)
                    && KernelObjects.spelling(source).equals(rule.object()));
  }

  private boolean mayHaveChild(Service subject) {
    return !subject.hardening().mitigations().contains(Mitigation.NO_CHILD_PROCESS)
        && connectedTo(subject).stream().map(this::service).anyMatch(RuleProofs::holdsSpawner);
  }

  private static boolean holdsSpawner(Service service) {
    return service.caps().stream()
        .anyMatch(
            cap -> cap instanceof Cap.Kernel kernel && kernel.source() == KernelSource.SPAWNER);
  }

  /** The service and all that endpoints join it to, in either direction, the nearest first. */
  private Set<String> connectedTo(Service service) {
    Set<String> found = new LinkedHashSet<>(List.of(service.name()));
    Queue<String> frontier = new ArrayDeque<>(found);
    while (!frontier.isEmpty()) {
      neighboursOf(frontier.remove()).stream().filter(found::add).forEach(frontier::add);
    }
    return found;
  }

  private List<String> neighboursOf(String service) {
    return neighbours.computeIfAbsent(service, unused -> new ArrayList<>());
  }

  private Service service(String name) {
    return Objects.requireNonNull(services.get(name));
  }

  private static String holds(Service service, Cap cap) {
    return service.name() + " starts with it, as \"" + cap.name() + "\"";
  }

  private static Verdict open(String reason) {
    return new Verdict(Status.OPEN, List.of(reason));
  }
}
