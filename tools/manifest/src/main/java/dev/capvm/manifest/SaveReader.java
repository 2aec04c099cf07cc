package dev.capvm.manifest;

import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.manifest.Wiring.Declared;
import dev.capvm.manifest.files.PackagedFiles;
import dev.capvm.manifest.toml.TomlValue;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** Reads each service's {@code save} table, and a command's {@code --save} for the main one. */
final class SaveReader {
  private SaveReader() {}

  /** The services, with a saver if any is needed. */
  static List<Service> withSaver(
      TomlValue root,
      List<Service> services,
      List<Declared> declared,
      TargetOptions options,
      PackagedFiles files)
      throws RefusedException {
    Map<String, TomlValue> tables = new HashMap<>();
    declared.forEach(each -> tables.putIfAbsent(each.name(), each.table().get("save")));
    Saver saver = new Saver();
    for (Service service : services) {
      TomlValue table = Objects.requireNonNull(tables.get(service.name()));
      Map<String, String> wanted = destinations(table, service.program().directory());
      for (TargetOptions.Save save :
          service.supervision().main() ? options.saves() : List.<TargetOptions.Save>of()) {
        wanted.put(PackagedFiles.absolute(service.program().directory(), save.guest()), "");
      }
      TomlValue place = table.isPresent() ? table : root;
      if (wanted.isEmpty()) {
        continue;
      }
      if (Saver.directoryOf(service).isEmpty()) {
        place.error(
            "service " + Text.quote(service.name()) + " has no files to save",
            "give it a Directory, as from builtin:fs");
      } else if (root.get("init").get("binary").isPresent()) {
        place.error("only the built-in init can save files", "remove the binary of [init]");
      } else {
        wanted.forEach((guest, host) -> saver.add(service.name(), guest, host));
      }
    }
    return saver.appendTo(services, files);
  }

  private static Map<String, String> destinations(TomlValue table, String directory) {
    Map<String, String> destinations = new LinkedHashMap<>();
    for (Map.Entry<String, TomlValue> entry : table.entries().entrySet()) {
      String guest = entry.getKey();
      String host = entry.getValue().text().orElse(null);
      if (guest.isEmpty() || guest.contains("\0") || "".equals(host)) {
        entry
            .getValue()
            .error("a path to save is empty or holds NUL", "write \"/out\" = \"results\"");
      } else if (host != null) {
        destinations.put(PackagedFiles.absolute(directory, guest), host);
      }
    }
    return destinations;
  }
}
