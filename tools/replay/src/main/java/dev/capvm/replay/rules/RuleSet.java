package dev.capvm.replay.rules;

import dev.capvm.common.file.RefusedException;
import dev.capvm.inspect.trace.Catalogs;
import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.state.NotCopied;
import dev.capvm.manifest.Rule;
import dev.capvm.manifest.RuleEncoding;
import dev.capvm.schema.abi.Service;
import dev.capvm.schema.abi.ServiceCap;
import dev.capvm.schema.dynamic.Catalog;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** An image's rules, with the names and schemas that it takes to check them. */
@NotCopied("it never changes")
public final class RuleSet {
  /** An endpoint of the manifest. */
  record EndpointName(String service, String name) {
    @Override
    public String toString() {
      return service + "." + name;
    }
  }

  private final Catalog catalog;
  private final Map<String, List<Rule>> holding = new HashMap<>();
  private final Map<String, List<Rule>> calling = new HashMap<>();

  /** For each service, the endpoint behind each of its grants that has one. */
  private final Map<String, Map<String, EndpointName>> grants = new HashMap<>();

  private RuleSet(List<Rule> rules, BootImage image, Catalog catalog) {
    this.catalog = catalog;
    for (Rule rule : rules) {
      (rule.isAboutCalls() ? calling : holding)
          .computeIfAbsent(rule.service(), unused -> new ArrayList<>())
          .add(rule);
    }
    for (Service.Reader service : image.manifest().getServices()) {
      Map<String, EndpointName> endpoints = new HashMap<>();
      grants.put(service.getName().toString(), endpoints);
      for (ServiceCap.Reader cap : service.getCaps()) {
        String name = cap.getName().toString();
        if (cap.isEndpoint()) {
          endpoints.put(name, new EndpointName(service.getName().toString(), name));
        } else if (cap.isImported()) {
          var from = cap.getImported();
          endpoints.put(
              name, new EndpointName(from.getService().toString(), from.getExport().toString()));
        }
      }
    }
  }

  /** The rules of an image that came from {@code file}, or null if it has none. */
  public static @Nullable RuleSet of(Path file, BootImage image) throws RefusedException {
    List<Rule> rules = RuleEncoding.decode(file, image);
    try {
      return rules.isEmpty() ? null : new RuleSet(rules, image, Catalogs.of(file, image));
    } catch (RuntimeException e) {
      BootException damage = BootImage.malformed(e);
      throw new RefusedException(file, String.valueOf(damage.getMessage()), "");
    }
  }

  Catalog catalog() {
    return catalog;
  }

  boolean isService(String name) {
    return grants.containsKey(name);
  }

  @Nullable EndpointName endpointOf(String service, String grant) {
    return grants.getOrDefault(service, Map.of()).get(grant);
  }

  List<Rule> aboutHolding(String service) {
    return holding.getOrDefault(service, List.of());
  }

  List<Rule> aboutCalls(String service) {
    return calling.getOrDefault(service, List.of());
  }
}
