package dev.capvm.manifest;

import static dev.capvm.common.text.Text.quote;

import dev.capvm.kernel.memory.PackagedFile;
import dev.capvm.kernel.service.SpawnerService;
import dev.capvm.manifest.Wiring.Declared;
import dev.capvm.manifest.toml.TomlValue;
import java.util.List;
import java.util.SortedMap;

/** Checks that a spawner's {@code programs} and a boot package's {@code folder} are packaged. */
final class FileLimits {
  private FileLimits() {}

  static void check(Declared declared, SortedMap<String, PackagedFile> files) {
    for (Cap cap : declared.service().caps()) {
      if (cap instanceof Cap.Kernel kernel) {
        TomlValue place = declared.place(cap);
        kernel.programs().ifPresent(paths -> checkPrograms(place.get("programs"), paths, files));
        kernel.folder().ifPresent(folder -> checkFolder(place.get("folder"), folder, files));
      }
    }
  }

  private static void checkPrograms(
      TomlValue place, List<String> paths, SortedMap<String, PackagedFile> files) {
    if (paths.isEmpty() || paths.size() > SpawnerService.MAX_PROGRAMS) {
      place.error(
          "a spawner can be limited to 1 to " + SpawnerService.MAX_PROGRAMS + " programs",
          "list their packaged paths, like [\"/bin/worker\"]");
      return;
    }
    for (String path : paths) {
      if (!files.containsKey(path)) {
        place.unknown("no packaged file is named " + quote(path), path, files.keySet());
      }
    }
  }

  private static void checkFolder(
      TomlValue place, String folder, SortedMap<String, PackagedFile> files) {
    String prefix = folder.endsWith("/") ? folder : folder + "/";
    SortedMap<String, PackagedFile> rest = files.tailMap(prefix);
    if (folder.isEmpty() || rest.isEmpty() || !rest.firstKey().startsWith(prefix)) {
      place.error(
          "no packaged file lies under " + quote(folder),
          "name a folder of [files] by its packaged path, like \"/etc\"");
    }
  }
}
