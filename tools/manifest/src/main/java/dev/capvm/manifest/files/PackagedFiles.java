package dev.capvm.manifest.files;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.kernel.memory.FileStore;
import dev.capvm.kernel.memory.PackagedFile;
import dev.capvm.schema.abi.PackagedAttributes;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.SortedMap;
import java.util.TreeMap;

/** The files of a boot image, by packaged path. They form a tree: only a folder has entries. */
public final class PackagedFiles {
  public static final String BIN = "/bin";

  /** Where capvm keeps its own programs out of a Linux program's sight. */
  public static final String PRIVATE = "/.capvm";

  /** As many as Linux follows in one path. */
  static final int MAX_LINKS = 40;

  private final NavigableMap<String, PackagedFile> files = new TreeMap<>();
  private long bytes;

  /** Whether a path is absolute and has no empty, {@code .} or {@code ..} part. */
  public static boolean isNormal(String path) {
    String closed = path + "/";
    return path.startsWith("/")
        && path.indexOf('\0') < 0
        && !closed.contains("//")
        && !closed.contains("/./")
        && !closed.contains("/../");
  }

  /** The path that a name means to a process whose working directory is {@code folder}. */
  public static String absolute(String folder, String name) {
    return FileStore.resolve(name.startsWith("/") ? name : folder + "/" + name);
  }

  static String parent(String path) {
    return FileStore.resolve(path + "/..");
  }

  public SortedMap<String, PackagedFile> contents() {
    return Collections.unmodifiableSortedMap(files);
  }

  /** The contents of the regular file at exactly this path. */
  public Optional<byte[]> read(String path) {
    return Optional.ofNullable(files.get(path))
        .filter(PackagedFile::isRegular)
        .map(PackagedFile::bytes);
  }

  public long totalBytes() {
    return bytes;
  }

  /** The packaged entry, if any, that is at the path or below it, or a file that is above it. */
  public Optional<String> obstacle(String path) {
    String below = files.ceilingKey(path + "/");
    return Optional.of(path)
        .filter(files::containsKey)
        .or(() -> fileAtOrAbove(path))
        .or(() -> Optional.ofNullable(below).filter(key -> key.startsWith(path + "/")));
  }

  /** The entry, if any, that keeps the path from being a folder. */
  Optional<String> fileAtOrAbove(String path) {
    for (int end = path.length(); end > 0; end = path.lastIndexOf('/', end - 1)) {
      PackagedFile file = files.get(path.substring(0, end));
      if (file != null && !file.isFolder()) {
        return Optional.of(path.substring(0, end));
      }
    }
    return Optional.empty();
  }

  /** The path that this one leads to, once the packaged links are followed. It may not exist. */
  public String follow(String path) {
    return follow(files, path);
  }

  /** The same among the files of a finished image. */
  public static String follow(Map<String, PackagedFile> files, String path) {
    Deque<String> names = new ArrayDeque<>(List.of(path.split("/", -1)));
    String reached = "/";
    for (int links = 0; !names.isEmpty(); ) {
      String next = absolute(reached, names.pop());
      PackagedFile file = files.get(next);
      if (file == null || !file.isLink() || ++links > MAX_LINKS) {
        reached = next;
      } else {
        String[] parts = file.target().split("/", -1);
        for (int i = parts.length - 1; i >= 0; i--) {
          names.push(parts[i]);
        }
        reached = file.target().startsWith("/") ? "/" : reached;
      }
    }
    return reached;
  }

  /** The same, but a link that is the last name stays. */
  String followToParent(String path) {
    return absolute(follow(parent(path)), path.substring(path.lastIndexOf('/') + 1));
  }

  /** Adds an entry at a path that has no obstacle, or replaces the one that is there. */
  public void put(String path, PackagedFile file) {
    PackagedFile old = files.put(path, file);
    bytes += file.bytes().length - (old == null ? 0 : old.bytes().length);
  }

  /** Adds an entry unless something is in its way. */
  void offer(String path, PackagedFile file) {
    String real = followToParent(path);
    if (!real.equals("/") && obstacle(real).isEmpty()) {
      put(real, file);
    }
  }

  void offerLink(String path, String target) {
    offer(
        path,
        new PackagedFile(
            target.getBytes(UTF_8), PackagedAttributes.Kind.LINK, 0777, 0, false, null));
  }

  /** Makes sure of a folder, unless a file is in its way. Guests can create files in it. */
  public void offerFolder(String path) {
    offer(
        path,
        new PackagedFile(new byte[0], PackagedAttributes.Kind.DIRECTORY, 0755, 0, false, null));
  }

  /** Packages a binary as {@code /bin/NAME}, or as {@code NAME-2} and so on if that is another. */
  public String putBinary(String name, byte[] content) {
    return putBinary(BIN, name, content);
  }

  public String putBinary(String folder, String name, byte[] content) {
    for (int attempt = 1; ; attempt++) {
      String path = folder + "/" + name + (attempt == 1 ? "" : "-" + attempt);
      if (Arrays.equals(read(path).orElse(null), content)) {
        return path;
      }
      // A file in the folder's place is in the way of every name. That is refused beforehand.
      if (obstacle(path).filter(other -> !other.equals(folder)).isEmpty()) {
        put(path, PackagedFile.plain(content));
        return path;
      }
    }
  }
}
