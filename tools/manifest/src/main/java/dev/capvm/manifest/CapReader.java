package dev.capvm.manifest;

import static dev.capvm.common.text.Text.quote;

import dev.capvm.common.text.SpellingSuggestions;
import dev.capvm.manifest.toml.TomlValue;
import dev.capvm.schema.abi.KernelSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Reads a {@code caps} table. {@link Wiring} later matches its imports with exports. */
final class CapReader {
  /** The entries of the CapSet page. */
  static final int MAX_CAPS = 63;

  private static final String ENDPOINT = "endpoint";
  private static final String FORMS = "write \"kernel:NAME\", \"endpoint\" or \"SERVICE.EXPORT\"";

  private final Map<String, KernelSource> kernelObjects =
      Keywords.of(KernelObjects.PREFIX, KernelSource.values(), '-');
  private final Interfaces interfaces;

  CapReader(Interfaces interfaces) {
    this.interfaces = interfaces;
  }

  List<Cap> read(TomlValue table) {
    Map<String, TomlValue> entries = table.entries();
    if (entries.size() > MAX_CAPS) {
      table.error(
          entries.size()
              + " capabilities are more than the "
              + MAX_CAPS
              + " that a process can start with",
          "pass the rest at run time, over an endpoint");
    }
    List<Cap> caps = new ArrayList<>();
    for (Map.Entry<String, TomlValue> entry : entries.entrySet()) {
      NameRules.check(entry.getValue(), entry.getKey());
      read(entry.getKey(), entry.getValue()).ifPresent(caps::add);
    }
    return caps;
  }

  private Optional<Cap> read(String name, TomlValue value) {
    TomlValue from = value;
    if (value.isTable()) {
      if (value.get("job").isPresent()) {
        value.table("job", "delegable");
        return value.get("job").text().map(service -> new Cap.Job(name, service, delegable(value)));
      }
      value.table(
          ENDPOINT,
          "from",
          "job",
          "badge",
          "interface",
          "delegable",
          "data_only",
          "programs",
          "folder");
      checkOptionsApply(value);
      from = value.get("from");
      if (value.get(ENDPOINT).isPresent() == from.isPresent()) {
        value.error(
            value.label() + " needs either \"endpoint\" or \"from\"",
            "write { endpoint = \"INTERFACE\" } to serve, or { from = \"SERVICE.EXPORT\" } to call");
        return Optional.empty();
      }
      if (!from.isPresent()) {
        return Optional.of(endpoint(name, value));
      }
    }
    String source = from.text().orElse(null);
    if (source == null) {
      return Optional.empty();
    } else if (source.equals(ENDPOINT)) {
      return Optional.of(endpoint(name, value));
    } else if (source.startsWith(KernelObjects.PREFIX)) {
      return from.choice("kernel object", kernelObjects).map(object -> kernel(name, object, value));
    }
    int dot = source.lastIndexOf('.');
    if (dot < 0) {
      from.error(quote(source) + " is not a capability", hint(source));
      return Optional.empty();
    }
    long badge = value.get("badge").integer(0, Long.MAX_VALUE, 0);
    long claimed = interfaces.resolve(value.get("interface"));
    return Optional.of(
        new Cap.Import(
            name,
            claimed,
            source.substring(0, dot),
            source.substring(dot + 1),
            badge,
            delegable(value)));
  }

  private static boolean delegable(TomlValue value) {
    return !value.get("delegable").isPresent() || value.get("delegable").flag();
  }

  private static void checkOptionsApply(TomlValue value) {
    String source = value.get("from").text().orElse(ENDPOINT);
    checkApplies(value.get("data_only"), source, ENDPOINT);
    checkApplies(value.get("programs"), source, KernelObjects.spelling(KernelSource.SPAWNER));
    checkApplies(value.get("folder"), source, KernelObjects.spelling(KernelSource.BOOT_PACKAGE));
  }

  private static void checkApplies(TomlValue option, String source, String wanted) {
    if (option.isPresent() && !source.equals(wanted)) {
      option.error(
          option.label() + " does not apply to " + quote(source),
          "remove it, or put it where " + quote(wanted) + " is granted");
    }
  }

  /** {@link FileLimits} checks the paths later, once every binary is packaged. */
  private static Optional<List<String>> programs(TomlValue list) {
    return list.isPresent()
        ? Optional.of(list.list().stream().flatMap(path -> path.text().stream()).toList())
        : Optional.empty();
  }

  private Cap endpoint(String name, TomlValue value) {
    if (value.get("badge").isPresent()) {
      value
          .get("badge")
          .error("an endpoint's owner takes no badge", "give each client's import a badge");
    }
    if (value.get("interface").isPresent()) {
      value
          .get("interface")
          .error("an endpoint takes no \"interface\"", "write { endpoint = \"INTERFACE\" }");
    }
    return new Cap.Endpoint(
        name,
        interfaces.resolve(value.get(ENDPOINT)),
        delegable(value),
        value.get("data_only").flag());
  }

  private Cap kernel(String name, KernelSource source, TomlValue value) {
    Cap cap =
        new Cap.Kernel(
            name,
            source,
            delegable(value),
            programs(value.get("programs")),
            value.get("folder").text(),
            List.of());
    String spelling = quote(KernelObjects.spelling(source));
    if (value.get("badge").isPresent()) {
      value
          .get("badge")
          .error(spelling + " takes no badge", "only a client of an endpoint has one");
    }
    long claimed = interfaces.resolve(value.get("interface"));
    if (claimed != 0 && claimed != cap.interfaceId()) {
      value
          .get("interface")
          .error(
              spelling
                  + " has the interface "
                  + interfaces.nameOf(cap.interfaceId())
                  + ", not "
                  + interfaces.nameOf(claimed),
              "correct or remove \"interface\"");
    }
    return cap;
  }

  private String hint(String source) {
    if (kernelObjects.containsKey(KernelObjects.PREFIX + source)) {
      return SpellingSuggestions.didYouMean(KernelObjects.PREFIX + source);
    }
    List<String> known = new ArrayList<>(kernelObjects.keySet());
    known.add(ENDPOINT);
    return SpellingSuggestions.hint(source, known, FORMS);
  }
}
