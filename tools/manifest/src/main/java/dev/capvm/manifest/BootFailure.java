package dev.capvm.manifest;

import dev.capvm.common.file.RefusedException;
import dev.capvm.manifest.toml.TomlValue;
import java.util.List;

/**
 * Something that goes wrong as a system starts, although its manifest is well formed.
 *
 * @param service the name of the one that cannot start, or empty for init itself
 * @param isCertain false if it depends on how soon other services end
 */
public record BootFailure(String service, String message, boolean isCertain) {
  /** Finds a system's failures. It takes a machine, of which this module knows nothing. */
  @FunctionalInterface
  public interface Finder {
    List<BootFailure> find(Manifest manifest, boolean hasBuiltInInit) throws RefusedException;
  }

  /** Reports the failure at the likeliest key of its service's table. */
  void reportAt(TomlValue table) {
    TomlValue place = table.get("binary").isPresent() ? table.get("binary") : table;
    if (message.contains(" quota ") && table.get("quota").isPresent()) {
      place = table.get("quota");
    }
    for (TomlValue mitigation : table.get("mitigations").list()) {
      if (message.contains(": " + mitigation.text().orElse("") + ": ")) {
        place = mitigation;
      }
    }
    if (isCertain) {
      place.error(message, "");
    } else {
      place.warn(message, "it starts only if other services have ended by then");
    }
  }
}
