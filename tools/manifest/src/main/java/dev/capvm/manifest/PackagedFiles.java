package dev.capvm.manifest;

import dev.capvm.kernel.memory.PackagedFile;
import java.util.Arrays;
import java.util.Collections;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;

/** The files of a boot image, by packaged path. They form a tree: no file is also a folder. */
public final class PackagedFiles {
  static final String BIN = "/bin";

  private final NavigableMap<String, byte[]> files = new TreeMap<>();
  private long bytes;

  PackagedFiles() {}

  /** Whether a path is absolute and has no empty, {@code .} or {@code ..} part. */
  static boolean isNormal(String path) {
    String closed = path + "/";
    return path.startsWith("/")
        && path.indexOf('\0') < 0
        && !closed.contains("//")
        && !closed.contains("/./")
        && !closed.contains("/../");
  }

  SortedMap<String, byte[]> contents() {
    return Collections.unmodifiableSortedMap(files);
  }

  SortedMap<String, PackagedFile> entries() {
    SortedMap<String, PackagedFile> entries = new TreeMap<>();
    files.forEach((path, content) -> entries.put(path, PackagedFile.plain(content)));
    return entries;
  }

  long totalBytes() {
    return bytes;
  }

  /** The packaged file, if any, that is at the path, above it or below it. */
  Optional<String> obstacle(String path) {
    for (int end = path.length(); end > 0; end = path.lastIndexOf('/', end - 1)) {
      if (files.containsKey(path.substring(0, end))) {
        return Optional.of(path.substring(0, end));
      }
    }
    String below = files.ceilingKey(path + "/");
    return below != null && below.startsWith(path + "/") ? Optional.of(below) : Optional.empty();
  }

  /** Adds a file at a path that has no obstacle. */
  void put(String path, byte[] content) {
    files.put(path, content);
    bytes += content.length;
  }

  /** Packages a binary as {@code /bin/NAME}, or as {@code NAME-2} and so on if that is another. */
  String putBinary(String name, byte[] content) {
    for (int attempt = 1; ; attempt++) {
      String path = BIN + "/" + name + (attempt == 1 ? "" : "-" + attempt);
      if (Arrays.equals(files.get(path), content)) {
        return path;
      }
      // A file called /bin is in the way of every name. The compiler refuses that beforehand.
      if (obstacle(path).filter(other -> !other.equals(BIN)).isEmpty()) {
        put(path, content);
        return path;
      }
    }
  }
}
