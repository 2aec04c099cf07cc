package dev.capvm.manifest.files;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.memory.FileStore;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;

/** Where the host keeps its libraries. */
final class LibraryFolders {
  private static final Path GLIBC_LOADER = Path.of("/lib64/ld-linux-x86-64.so.2");
  private static final int MAX_INCLUDE_DEPTH = 8;
  private static final int MAX_CONFIGURATION_BYTES = 1 << 20;

  private LibraryFolders() {}

  /** The folders that glibc's loader searches without being told, on any usual distribution. */
  static List<String> defaults() {
    List<String> folders = new ArrayList<>();
    try {
      String home = String.valueOf(GLIBC_LOADER.toRealPath().getParent());
      String rootward = home.replaceFirst("^/usr/", "/");
      folders.addAll(List.of(rootward, "/usr" + rootward));
    } catch (IOException noGlibc) {
      // Then the traditional folders are all that there is.
    }
    folders.addAll(List.of("/lib", "/usr/lib"));
    return folders;
  }

  /** The folders of {@code ld.so.conf}, which a loader knows only through the host's cache. */
  static List<String> configured() {
    List<String> folders = new ArrayList<>();
    read(Path.of("/etc/ld.so.conf"), 0, folders);
    read(Path.of("/etc/ld-musl-x86_64.path"), 0, folders);
    return folders;
  }

  private static void read(Path file, int depth, List<String> folders) {
    try {
      if (!Files.isRegularFile(file)) {
        return;
      }
      String text = new String(InputFile.read(file, MAX_CONFIGURATION_BYTES), UTF_8);
      for (String line : text.lines().map(each -> each.replaceFirst("#.*", "").strip()).toList()) {
        if (line.startsWith("/")) {
          folders.add(FileStore.resolve(line));
        } else if (line.matches("include\\s.*") && depth < MAX_INCLUDE_DEPTH) {
          Path pattern = file.resolveSibling(line.substring("include".length()).strip());
          matches(pattern).forEach(included -> read(included, depth + 1, folders));
        }
      }
    } catch (RefusedException | IOException | IllegalArgumentException unreadable) {
      // A library that is not found for this reason is reported as missing.
    }
  }

  private static Set<Path> matches(Path pattern) throws IOException {
    Set<Path> matches = new TreeSet<>();
    Path folder = pattern.resolveSibling(".");
    try (DirectoryStream<Path> listing =
        Files.newDirectoryStream(folder, String.valueOf(pattern.getFileName()))) {
      listing.forEach(matches::add);
    }
    return matches;
  }
}
