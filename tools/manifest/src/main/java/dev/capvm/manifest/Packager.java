package dev.capvm.manifest;

import static dev.capvm.common.text.Text.quote;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.elf.ElfException;
import dev.capvm.kernel.elf.ElfImage;
import dev.capvm.kernel.memory.FileStore;
import dev.capvm.kernel.memory.PackagedFile;
import dev.capvm.manifest.files.Abi;
import dev.capvm.manifest.files.HostFiles;
import dev.capvm.manifest.files.LinuxFiles;
import dev.capvm.manifest.files.PackagedFiles;
import dev.capvm.manifest.toml.TomlValue;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.FileVisitOption;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** Gathers an image's files: those of {@code [files]}, then the services' binaries. */
final class Packager {
  private static final int MAX_FOLDER_ENTRIES = HostFiles.MAX_ENTRIES;
  private static final int MAX_PATH_BYTES = FileStore.MAX_PATH_BYTES;

  /**
   * A service's program, or one with an empty path after an error.
   *
   * @param name a path that leads to it in the guest, perhaps through links
   */
  record Binary(String path, String name, Abi abi) {
    static final Binary NONE = new Binary("", "", Abi.NATIVE);
  }

  private final FileResolver sources;
  private final Consumer<String> warnings;
  private final PackagedFiles files = new PackagedFiles();
  private final LinuxFiles linux = LinuxService.filesOf(files);

  /** The keys of {@code [files]}, each closed with a slash. */
  private final List<String> roots = new ArrayList<>();

  /** Each good {@code binary}, so that one is read and checked only once. */
  private final Map<String, Binary> binaries = new HashMap<>();

  private int folderEntries;
  private boolean full;

  Packager(FileResolver sources, Consumer<String> warnings) {
    this.warnings = warnings;
    this.sources = sources;
  }

  PackagedFiles files() {
    return files;
  }

  void addAll(TomlValue table) {
    Map<String, TomlValue> copies = new LinkedHashMap<>();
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
      if (value.isTable()) {
        copies.put(FileStore.resolve(key), value.table("copy").require("copy", "\"data\""));
      } else {
        value.text().ifPresent(source -> add(value, path, source));
      }
    }
    for (Map.Entry<String, TomlValue> entry : copies.entrySet()) {
      Path host = sources.path(entry.getValue()).orElse(null);
      try {
        if (host != null && !full) {
          copy(host, entry.getKey());
        }
      } catch (RefusedException e) {
        FileResolver.blame(entry.getValue(), e);
        full = files.totalBytes() > BootImage.MAX_BYTES;
      }
    }
  }

  void copy(Path host, String guest) throws RefusedException {
    files.offerFolder(PackagedFiles.BIN); // Or it could become the host's link.
    linux.copy(host, guest, warnings);
  }

  /** Packages and checks a service's binary, whose ABI is guessed unless it is given. */
  Binary binary(TomlValue value, Optional<Abi> given) {
    String source = value.text().orElse(null);
    if (source == null || full) {
      return Binary.NONE;
    }
    Binary binary = binaries.get(source);
    try {
      binary = binary == null ? pack(value, source, given) : binary;
    } catch (RefusedException e) {
      FileResolver.blame(value, e);
      return Binary.NONE;
    }
    if (binary.path().isEmpty()) {
      return binary;
    } else if (given.isPresent() && given.get() != binary.abi()) {
      value.error(
          quote(source) + " already runs with another ABI", "give each use the same \"abi\"");
    }
    checkSize(value);
    binaries.put(source, binary);
    return binary;
  }

  private Binary pack(TomlValue value, String source, Optional<Abi> given) throws RefusedException {
    boolean packaged = roots.stream().anyMatch((source + "/")::startsWith);
    byte[] content = (packaged ? lookUp(value, source) : sources.read(value, source)).orElse(null);
    if (content == null) {
      return Binary.NONE;
    }
    Abi abi = given.orElseGet(() -> Abi.of(content));
    if (abi == Abi.NATIVE && !isRunnable(value, source, content)) {
      return Binary.NONE;
    } else if (abi == Abi.LINUX && !packaged && source.startsWith("/")) {
      files.offerFolder(PackagedFiles.BIN);
      return new Binary(linux.copyProgram(Path.of(source)), source, abi);
    }
    String path = packaged ? files.follow(source) : files.putBinary(fileName(source), content);
    if (abi == Abi.NATIVE) {
      linux.markNative(path);
    } else if (!packaged && !source.startsWith(Builtins.PREFIX)) {
      linux.noteOrigin(path, sources.path(value).orElseThrow());
    }
    return new Binary(path, packaged ? source : path, abi);
  }

  /** Packages what a Linux service needs, and returns the paths that it opens to start. */
  List<String> addLibraries(TomlValue value, Service.Program program) {
    try {
      return linux.addProgram(
          quote(value.text().orElse("")),
          program.binary(),
          program.environment(),
          program.directory());
    } catch (RefusedException e) {
      FileResolver.blame(value, e);
      return List.of();
    }
  }

  /** Adds what is left, once every service is known. */
  void finish(TomlValue root, List<Service.Program> programs) {
    try {
      if (!full) {
        linux.finish(programs.stream().flatMap(each -> each.environment().stream()).toList(), "/");
      }
    } catch (RefusedException e) {
      FileResolver.blame(root, e);
    }
    programs.forEach(program -> files.offerFolder(program.directory()));
  }

  boolean hasLinuxPrograms() {
    return files.contents().values().stream().anyMatch(file -> file.loader() != null);
  }

  private static String fileName(String source) {
    String path =
        source.startsWith(Builtins.PREFIX) ? source.substring(Builtins.PREFIX.length()) : source;
    return Path.of(path).getFileName().toString();
  }

  private Optional<byte[]> lookUp(TomlValue value, String path) {
    byte[] content = files.read(files.follow(path)).orElse(null);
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
        linux.noteOrigin(target, file);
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
      files.put(path, PackagedFile.plain(content));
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
