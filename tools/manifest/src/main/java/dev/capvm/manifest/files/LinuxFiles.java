package dev.capvm.manifest.files;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.common.elf.ElfObject;
import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.memory.FileStore;
import dev.capvm.kernel.memory.PackagedFile;
import dev.capvm.kernel.service.BootPackageService;
import dev.capvm.schema.abi.PackagedAttributes;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Adds to an image what Linux programs need. Copy the user's files first, then add the programs,
 * and {@link #finish} last, so that what the user chose is never replaced by a default.
 */
public final class LinuxFiles {
  public static final String LOADER = PackagedFiles.PRIVATE + "/linux";
  public static final String HOME = "/home/user";

  /** These never come from the host, whose own would tell of its users and its network. */
  private static final Map<String, String> CONFIGURATION =
      Map.of(
          "/etc/passwd",
          "root:x:0:0:root:/root:/bin/sh\nuser:x:1000:1000:user:" + HOME + ":/bin/sh\n",
          "/etc/group",
          "root:x:0:\nuser:x:1000:\n",
          "/etc/hosts",
          "127.0.0.1 localhost capvm\n::1 localhost\n",
          "/etc/nsswitch.conf",
          "passwd: files\ngroup: files\nhosts: files\n");

  /** Most distributions have made these links to folders of the same name in {@code /usr}. */
  private static final List<String> MERGED = List.of("/bin", "/sbin", "/lib", "/lib64");

  private final PackagedFiles files;
  private final HostFiles host;
  private final Supplier<byte[]> loader;
  private final Set<String> decided = new HashSet<>();
  private @Nullable Libraries libraries;
  private boolean hasCopies;
  private boolean hasPrograms;

  public LinuxFiles(PackagedFiles files, Supplier<byte[]> loader) {
    this.files = files;
    this.host = new HostFiles(files);
    this.loader = loader;
  }

  /** Copies a file or folder with its links, modes and times, for guests to use and to change. */
  public void copy(Path source, String guest, Consumer<String> warnings) throws RefusedException {
    hasCopies = true;
    host.copy(source, guest, warnings);
  }

  /** Packages a program under the path that it has on the host. Returns its real path. */
  public String copyProgram(Path source) throws RefusedException {
    return host.copyFixed(source, FileStore.resolve(source.toAbsolutePath().toString()));
  }

  /** Says where a packaged file came from, which is where its {@code $ORIGIN} is looked for. */
  public void noteOrigin(String path, Path source) {
    host.noteOrigin(path, source);
  }

  /** Keeps a packaged program from being taken for one of Linux. */
  public void markNative(String path) {
    decided.add(path);
  }

  /**
   * Makes a packaged file a Linux program, and packages its interpreter and libraries.
   *
   * @param name what a refusal calls it
   * @return the paths that it opens to start, its own first
   */
  public List<String> addProgram(
      Object name, String path, List<String> environment, String directory)
      throws RefusedException {
    ElfObject elf = files.read(path).flatMap(ElfObject::read).orElse(null);
    if (elf == null || !elf.isProgram()) {
      throw new RefusedException(
          name,
          "cannot run on capvm",
          elf == null ? "not a whole x86-64 ELF program" : "a library, not a program");
    }
    Libraries.Closure closure = libraries().add(path, elf, libraryPath(environment), directory);
    if (!closure.missing().isEmpty()) {
      throw new RefusedException(
          name,
          "needs " + String.join(", and ", closure.missing().stream().limit(8).toList()),
          "no x86-64 ELF shared object was found there; install it, or set LD_LIBRARY_PATH for"
              + " the program");
    }
    List<String> paths = closure.paths().stream().distinct().toList();
    if (paths.size() > BootPackageService.MAX_LISTED_FILES) {
      throw new RefusedException(
          name, "needs over " + BootPackageService.MAX_LISTED_FILES + " libraries", "");
    }
    giveLoader(path);
    return paths;
  }

  private static List<String> libraryPath(List<String> environment) {
    String prefix = "LD_LIBRARY_PATH=";
    return environment.stream()
        .filter(entry -> entry.startsWith(prefix) && !entry.equals(prefix))
        .flatMap(entry -> Stream.of(entry.substring(prefix.length()).split("[:;]", -1)))
        .toList();
  }

  private void giveLoader(String path) {
    files.put(path, Objects.requireNonNull(files.contents().get(path)).withLoader(LOADER));
    decided.add(path);
    hasPrograms = true;
  }

  /**
   * Prepares the other packaged programs and shared objects, which may never be used, so a missing
   * library is no error. An image with neither copies nor Linux programs stays as it is.
   */
  public void finish(List<String> environment, String directory) throws RefusedException {
    if (!hasCopies && !hasPrograms) {
      return;
    }
    for (String path : List.copyOf(files.contents().keySet())) {
      ElfObject elf = files.read(path).flatMap(ElfObject::read).orElse(null);
      if (elf != null && !decided.contains(path)) {
        libraries().add(path, elf, libraryPath(environment), directory);
        if (elf.isProgram() && elf.isForLinux()) {
          giveLoader(path);
        }
      }
    }
    if (hasPrograms) {
      addSystem();
    }
  }

  private void addSystem() throws RefusedException {
    Optional<String> obstacle = files.obstacle(LOADER);
    if (obstacle.isPresent()) {
      throw new RefusedException(
          obstacle.get(), "is in the way of the loader of Linux programs", "package it elsewhere");
    }
    files.put(LOADER, PackagedFile.plain(loader.get()));
    CONFIGURATION.forEach(
        (path, text) ->
            files.offer(
                path,
                new PackagedFile(
                    text.getBytes(UTF_8), PackagedAttributes.Kind.REGULAR, 0644, 0, true, null)));
    files.offerFolder(HOME);
    for (String folder : MERGED) {
      if (Files.isSymbolicLink(Path.of(folder))) {
        linkIntoUsr(folder);
      }
    }
  }

  /** If the image needs a real folder here, as for native binaries, each entry gets a link. */
  private void linkIntoUsr(String folder) {
    String inUsr = "/usr" + folder;
    List<String> paths = List.copyOf(files.contents().subMap(inUsr + "/", inUsr + "0").keySet());
    if (!paths.isEmpty()) {
      files.offerLink(folder, inUsr.substring(1));
    }
    for (String path : files.follow(folder).equals(folder) ? paths : List.<String>of()) {
      files.offerLink(path.substring("/usr".length()), path);
    }
  }

  private Libraries libraries() {
    if (libraries == null) {
      libraries = new Libraries(files, host);
    }
    return libraries;
  }
}
