package dev.capvm.manifest;

import static dev.capvm.common.text.Text.quote;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.text.Text;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.elf.ElfException;
import dev.capvm.kernel.elf.ElfImage;
import dev.capvm.kernel.memory.FileStore;
import dev.capvm.manifest.toml.TomlValue;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.FileVisitOption;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;

/** Gathers an image's files: those of {@code [files]}, then the services' binaries. */
final class Packager {
  /** Leaves room below {@link BootImage#MAX_FILES} for the binaries. */
  private static final int MAX_FOLDER_ENTRIES = 60_000;

  private static final int MAX_PATH_BYTES = FileStore.MAX_PATH_BYTES;

  private final FileResolver sources;
  private final PackagedFiles files = new PackagedFiles();

  /** The keys of {@code [files]}, each closed with a slash. */
  private final List<String> roots = new ArrayList<>();

  /** The packaged path of each good {@code binary}, so that one is read and checked only once. */
  private final Map<String, String> binaries = new HashMap<>();

  private int folderEntries;
  private boolean full;

  Packager(FileResolver sources) {
    this.sources = sources;
  }

  PackagedFiles files() {
    return files;
  }

  void addAll(TomlValue table) {
    for (Map.Entry<String, TomlValue> entry : table.entries().entrySet()) {
      String key = entry.getKey();
      TomlValue value = entry.getValue();
      String path = key.endsWith("/") ? key.substring(0, key.length() - 1) : key;
      if (!key.equals("/") && !PackagedFiles.isNormal(path)) {
        value.error(
            quote(key) + " is not a packaged path",
            "start it with /, and use no empty, . or .. part: \"/etc/motd\"");
        continue;
      }
      roots.add(path + "/");
      value.text().ifPresent(source -> add(value, path, source));
    }
  }

  /** Packages and checks a service's binary. Returns its packaged path. */
  String binary(TomlValue value) {
    String source = value.text().orElse(null);
    if (source == null || full) {
      return "";
    }
    String known = binaries.get(source);
    if (known != null) {
      return known;
    }
    boolean packaged = roots.stream().anyMatch((source + "/")::startsWith);
    byte[] content = (packaged ? lookUp(value, source) : sources.read(value, source)).orElse(null);
    if (content == null || !isRunnable(value, source, content)) {
      return "";
    }
    String path = packaged ? source : files.putBinary(fileName(source), content);
    checkSize(value);
    binaries.put(source, path);
    return path;
  }

  private static String fileName(String source) {
    String path =
        source.startsWith(Builtins.PREFIX) ? source.substring(Builtins.PREFIX.length()) : source;
    return Path.of(path).getFileName().toString();
  }

  private Optional<byte[]> lookUp(TomlValue value, String path) {
    byte[] content = files.contents().get(path);
    if (content == null) {
      value.unknown("[files] packages no file " + quote(path), path, files.contents().keySet());
    }
    return Optional.ofNullable(content);
  }

  private static boolean isRunnable(TomlValue value, String source, byte[] content) {
    try {
      ElfImage.parse(content);
      return true;
    } catch (ElfException e) {
      value.error(quote(source) + " cannot run on capvm", String.valueOf(e.getMessage()));
      return false;
    }
  }

  private void add(TomlValue value, String path, String source) {
    if (full) {
      return;
    }
    if (source.startsWith(Builtins.PREFIX)) {
      sources.read(value, source).ifPresent(content -> put(value, path, content));
      return;
    }
    Path host = sources.path(value).orElse(null);
    if (host == null) {
      return;
    }
    boolean isFolder = Files.isDirectory(host);
    for (Path file : isFolder ? filesUnder(value, host) : List.of(host)) {
      String target = isFolder ? path + "/" + host.relativize(file) : path;
      if (!full) {
        sources.read(value, file).ifPresent(content -> put(value, target, content));
      }
    }
  }

  private List<Path> filesUnder(TomlValue value, Path folder) {
    try (Stream<Path> walk = Files.walk(folder, FileVisitOption.FOLLOW_LINKS)) {
      List<Path> entries = walk.limit(MAX_FOLDER_ENTRIES - folderEntries + 1).sorted().toList();
      folderEntries += entries.size();
      if (folderEntries <= MAX_FOLDER_ENTRIES) {
        return entries.stream().filter(entry -> !Files.isDirectory(entry)).toList();
      }
      full = true;
      value.error(
          "the packaged folders hold more than " + MAX_FOLDER_ENTRIES + " entries",
          "package fewer");
    } catch (UncheckedIOException e) {
      unreadable(value, folder, Objects.requireNonNull(e.getCause()));
    } catch (IOException e) {
      unreadable(value, folder, e);
    }
    return List.of();
  }

  private static void unreadable(TomlValue value, Path folder, IOException e) {
    value.error(folder + ": cannot be read: " + InputFile.reason(e), "look at " + e.getMessage());
  }

  private void put(TomlValue value, String path, byte[] content) {
    Optional<String> obstacle = files.obstacle(path);
    if (path.isEmpty() || path.equals(PackagedFiles.BIN)) {
      value.error(value.label() + " must be a folder", "give the file a name inside it");
    } else if (Text.utf8Length(path) > MAX_PATH_BYTES) {
      value.error(quote(path) + " is longer than " + MAX_PATH_BYTES + " bytes", "shorten it");
    } else if (obstacle.isPresent()) {
      value.error(
          quote(path) + " clashes with the packaged file " + quote(obstacle.get()),
          "move one of them");
    } else {
      files.put(path, content);
      checkSize(value);
    }
  }

  private void checkSize(TomlValue value) {
    if (files.totalBytes() > BootImage.MAX_BYTES) {
      full = true;
      value.error(
          "the image grows past its limit of " + Text.size(BootImage.MAX_BYTES),
          "package fewer or smaller files");
    }
  }
}
