package dev.capvm.manifest;

import static dev.capvm.common.text.Text.quote;

import dev.capvm.manifest.toml.TomlValue;
import dev.capvm.schema.abi.BootContents.RuleKind;
import dev.capvm.schema.abi.KernelSource;
import dev.capvm.schema.dynamic.Catalog;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Reads each {@code [[rule]]}. Every name in a rule must exist, because a misspelt rule could never
 * be broken, and would pass for a kept one.
 */
final class RuleReader {
  private static final String HOLDS = "never_holds";
  private static final String CALLS = "never_calls";
  private static final String EVEN_IF_REFUSED = "even_if_refused";

  /** What a rule is about, traced back to the service that owns it. */
  private record Target(String object, long interfaceId, @Nullable Long badge) {
    static final Target ANY = new Target("", 0, null);

    boolean isEndpoint() {
      return !object.isEmpty() && !object.startsWith(KernelObjects.PREFIX);
    }
  }

  private final List<Service> services;
  private final Interfaces interfaces;
  private final Set<String> serviceNames = new LinkedHashSet<>();
  private final Map<String, Target> targets = new LinkedHashMap<>();

  RuleReader(List<Service> services, Interfaces interfaces) {
    this.services = services;
    this.interfaces = interfaces;
  }

  List<Rule> read(TomlValue list) {
    List<TomlValue> tables = list.list();
    if (tables.size() > Rule.MAX_RULES) {
      list.error(
          "a system has at most " + Rule.MAX_RULES + " rules",
          "drop those that capvm check proves");
      return List.of();
    } else if (tables.isEmpty()) {
      return List.of();
    }
    nameTargets();
    List<Rule> rules = new ArrayList<>();
    for (TomlValue table : tables) {
      rule(table.named("this rule")).ifPresent(rules::add);
    }
    return rules;
  }

  private void nameTargets() {
    for (Service service : services) {
      serviceNames.add(service.name());
      for (Cap cap : service.caps()) {
        String name = service.name() + "." + cap.name();
        if (cap instanceof Cap.Kernel kernel) {
          targets.put(name, kernelTarget(kernel.source()));
        } else if (cap instanceof Cap.Import facet) {
          String owned = facet.service() + "." + facet.export();
          targets.put(name, new Target(owned, cap.interfaceId(), facet.badge()));
        } else if (cap instanceof Cap.Endpoint) {
          targets.put(name, new Target(name, cap.interfaceId(), null));
        }
      }
    }
    Keywords.of(KernelObjects.PREFIX, KernelSource.values(), '-')
        .forEach((name, source) -> targets.put(name, kernelTarget(source)));
  }

  private static Target kernelTarget(KernelSource source) {
    return new Target(KernelObjects.spelling(source), KernelObjects.interfaceId(source), null);
  }

  private Optional<Rule> rule(TomlValue table) {
    table.table("service", HOLDS, CALLS, "on", "badge", "with", EVEN_IF_REFUSED);
    TomlValue subject = table.require("service", "\"mallory\"");
    Optional<String> service = subject.text();
    if (service.isPresent() && !serviceNames.contains(service.get())) {
      subject.unknown("there is no service " + quote(service.get()), service.get(), serviceNames);
    }
    if (table.get(HOLDS).isPresent() == table.get(CALLS).isPresent()) {
      if (table.isTable()) {
        table.error(
            "a rule needs either " + quote(HOLDS) + " or " + quote(CALLS),
            "write never_holds = \"SERVICE.EXPORT\", or never_calls = \"INTERFACE.METHOD\"");
      }
      return Optional.empty();
    }
    return table.get(HOLDS).isPresent()
        ? holds(service.orElse(""), table)
        : calls(service.orElse(""), table);
  }

  private Optional<Rule> holds(String service, TomlValue table) {
    for (String key : List.of("on", "with", EVEN_IF_REFUSED)) {
      if (table.get(key).isPresent()) {
        table.get(key).error(quote(key) + " belongs to a rule with " + quote(CALLS), "remove it");
      }
    }
    TomlValue value = table.get(HOLDS);
    String name = value.text().orElse(null);
    Target named = name == null ? null : held(value, name);
    if (named == null) {
      return Optional.empty();
    }
    Target target = withBadge(named, table.get("badge"));
    String what = target.object.isEmpty() ? "any " + name : describe(target);
    return Optional.of(
        new Rule(
            service,
            RuleKind.HOLDS,
            target.object,
            target.badge,
            target.isEndpoint() ? 0 : target.interfaceId,
            0,
            List.of(),
            service + " never holds " + what));
  }

  /** An interface's name starts with a capital, which tells whose misspelling a wrong name is. */
  private @Nullable Target held(TomlValue value, String name) {
    int dot = name.lastIndexOf('.');
    boolean isOfService = dot >= 0 && serviceNames.contains(name.substring(0, dot));
    if (isOfService || name.isEmpty() || !Character.isUpperCase(name.charAt(0))) {
      return object(value, name);
    }
    long id = interfaces.resolve(value);
    return id == 0 ? null : new Target("", id, null);
  }

  private @Nullable Target object(TomlValue value, String name) {
    Target target = targets.get(name);
    if (target == null) {
      value.unknown("there is no export or kernel object " + quote(name), name, targets.keySet());
    }
    return target;
  }

  private static Target withBadge(Target target, TomlValue badge) {
    if (!badge.isPresent()) {
      return target;
    } else if (!target.isEndpoint() || target.badge != null) {
      badge.error(
          "a badge needs a rule about an endpoint, named by its owner",
          "name the endpoint as \"SERVICE.EXPORT\", or remove the badge");
    }
    return new Target(target.object, target.interfaceId, badge.integer(0, Long.MAX_VALUE, 0));
  }

  private Optional<Rule> calls(String service, TomlValue table) {
    TomlValue on = table.get("on");
    Target named =
        on.isPresent() ? on.text().map(name -> object(on, name)).orElse(null) : Target.ANY;
    Catalog.Entry method = RuleMethods.find(table.get(CALLS), interfaces).orElse(null);
    if (named == null || method == null) {
      return Optional.empty();
    }
    Target target = withBadge(named, table.get("badge"));
    if (target.interfaceId != 0
        && !interfaces.catalog().isKindOf(target.interfaceId, method.iface().id())) {
      on.error(
          "%s has the interface %s, which has no method %s"
              .formatted(
                  quote(target.object), interfaces.nameOf(target.interfaceId), method.name()),
          "correct " + quote(CALLS) + " or \"on\"");
    }
    List<Rule.Argument> arguments = RuleMethods.arguments(table.get("with"), method);
    boolean evenIfRefused = table.get(EVEN_IF_REFUSED).flag();
    return Optional.of(
        new Rule(
            service,
            evenIfRefused ? RuleKind.ATTEMPTS : RuleKind.CALLS,
            target.object,
            target.badge,
            method.iface().id(),
            method.method().ordinal(),
            arguments,
            "%s is never %s%s on behalf of %s"
                .formatted(
                    RuleMethods.describe(method, arguments),
                    evenIfRefused ? "tried" : "called",
                    target.object.isEmpty() ? "" : " on " + describe(target),
                    service)));
  }

  private static String describe(Target target) {
    return target.object + (target.badge == null ? "" : " with badge " + target.badge);
  }
}
