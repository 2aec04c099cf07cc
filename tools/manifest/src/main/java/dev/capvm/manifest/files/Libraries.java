package dev.capvm.manifest.files;

import dev.capvm.common.elf.ElfObject;
import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.memory.FileStore;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Packages the interpreter and the libraries of a Linux object, by searching as ld.so will.
 *
 * <p>Each place is tried first in the image and then on the host, so a manifest can supply its own
 * copy of a library. The guest has no {@code ld.so.cache}, so a library that the host knows only by
 * that gets a link in a default folder.
 */
final class Libraries {
  /** Glibc opens this itself, to unwind a thread that exits or is cancelled. */
  private static final String UNWINDER = "libgcc_s.so.1";

  private static final String GLIBC = "libc.so.6";
  private static final int MAX_FOLDERS = 256;

  /**
   * What one object needs.
   *
   * @param paths by which the loader and ld.so will open what was found
   * @param missing a phrase for each thing that was not
   */
  record Closure(List<String> paths, List<String> missing) {}

  /** A place as the guest will name it, and the place on the host that stands for it. */
  private record Place(String guest, String host) {
    Place(String both) {
      this(both, both);
    }

    Place resolve(String name) {
      return new Place(guest + "/" + name, host + "/" + name);
    }
  }

  /** An object, its packaged path, and the folders that it inherits from those that need it. */
  private record Found(String path, ElfObject elf, List<Place> inherited) {}

  private final PackagedFiles files;
  private final HostFiles host;
  private final List<String> defaults = LibraryFolders.defaults();
  private final List<String> configured = LibraryFolders.configured();

  /** Many objects of one folder ask for the same libraries. */
  private final Map<String, Optional<ElfObject>> parsed = new HashMap<>();

  Libraries(PackagedFiles files, HostFiles host) {
    this.files = files;
    this.host = host;
  }

  /**
   * Packages all that the packaged object at {@code path} needs, as far as it can be found.
   *
   * @param libraryPath the folders of {@code LD_LIBRARY_PATH}
   * @param directory the working directory, from which relative folders start
   */
  Closure add(String path, ElfObject elf, List<String> libraryPath, String directory)
      throws RefusedException {
    return new Search(libraryPath, directory).run(new Found(path, elf, List.of()));
  }

  private final class Search {
    private final List<String> libraryPath;
    private final String directory;
    private final Closure closure = new Closure(new ArrayList<>(), new ArrayList<>());
    private final Set<String> loadedNames = new HashSet<>();
    private final Deque<Found> unread = new ArrayDeque<>();

    Search(List<String> libraryPath, String directory) {
      this.libraryPath = libraryPath;
      this.directory = directory;
    }

    Closure run(Found first) throws RefusedException {
      unread.add(first);
      closure.paths().add(first.path());
      String interpreter = first.elf().interpreter().orElse(null);
      if (interpreter != null && !take(expand(interpreter, first), List.of())) {
        closure.missing().add("its interpreter " + Text.quote(interpreter));
      }
      if (interpreter != null && interpreter.contains("ld-musl-")) {
        loadedNames.addAll(List.of("libc.so", "libc.musl-x86_64.so.1")); // It is its own libc.
      }
      while (!unread.isEmpty()) {
        Found object = unread.remove();
        for (String name : object.elf().needed()) {
          if (loadedNames.add(name) && !find(name, object)) {
            String user = object.path().equals(first.path()) ? "" : " for " + object.path();
            closure.missing().add("the library " + Text.quote(name) + user);
          }
        }
        if (unread.isEmpty() && loadedNames.contains(GLIBC) && loadedNames.add(UNWINDER)) {
          find(UNWINDER, first);
        }
      }
      return closure;
    }

    private boolean find(String name, Found user) throws RefusedException {
      List<Place> inherited = new ArrayList<>(expand(user.elf().inheritedPath(), user));
      user.inherited().stream().limit(MAX_FOLDERS).forEach(inherited::add);
      if (name.contains("/")) {
        return take(expand(name, user), inherited);
      }
      List<Place> folders = new ArrayList<>(user.elf().runPath().isEmpty() ? inherited : List.of());
      folders.addAll(expand(libraryPath, user));
      folders.addAll(expand(user.elf().runPath(), user));
      for (String folder : defaults) {
        if (packaged(folder + "/" + name).isPresent()) {
          folders.add(new Place(folder));
        }
      }
      for (Place folder : folders) {
        if (take(folder.resolve(name), inherited)) {
          return true;
        }
      }
      for (String folder : Stream.concat(configured.stream(), defaults.stream()).toList()) {
        String path = folder + "/" + name;
        if (bring(new Place(path))) {
          String usual = defaults.get(0) + "/" + name;
          host.copyLinksAbove(usual);
          files.offerLink(usual, files.follow(path));
          return take(new Place(usual), inherited);
        }
      }
      return false;
    }

    /** Says whether there is a library at a place, and if so counts it as loaded. */
    private boolean take(Place place, List<Place> inherited) throws RefusedException {
      if (!bring(place)) {
        return false;
      }
      String path = files.follow(place.guest());
      ElfObject elf = packaged(path).orElseThrow();
      closure.paths().add(FileStore.resolve(place.guest()));
      loadedNames.addAll(elf.sonames());
      unread.add(new Found(path, elf, inherited));
      return true;
    }

    private List<Place> expand(List<String> folders, Found user) {
      return folders.stream().limit(MAX_FOLDERS).map(folder -> expand(folder, user)).toList();
    }

    private Place expand(String text, Found user) {
      String origin = PackagedFiles.parent(user.path());
      String hostOrigin = host.originFolder(user.path()).map(Path::toString).orElse(origin);
      return new Place(substitute(text, origin), substitute(text, hostOrigin));
    }

    private String substitute(String text, String origin) {
      String plain =
          text.replaceAll("\\$\\{(ORIGIN|LIB)}", "\\$$1")
              .replace("$LIB", defaults.get(0).substring(1))
              .replace("$ORIGIN", origin);
      return plain.startsWith("/") ? plain : directory + "/" + plain;
    }
  }

  /** Says whether the image has a library at a place, after copying the host's if need be. */
  private boolean bring(Place place) throws RefusedException {
    String guest = FileStore.resolve(place.guest());
    Path file = HostFiles.path(place.host()).filter(Files::isRegularFile).orElse(null);
    if (file != null && files.obstacle(files.follow(guest)).isEmpty() && isLibrary(file)) {
      host.copyFixed(file, guest);
    }
    return packaged(place.guest()).isPresent();
  }

  private static boolean isLibrary(Path file) throws RefusedException {
    return Files.isReadable(file)
        && ElfObject.hasHeader(InputFile.head(file, 64))
        && ElfObject.read(InputFile.read(file, BootImage.MAX_FILE_BYTES))
            .filter(ElfObject::isLibrary)
            .isPresent();
  }

  private Optional<ElfObject> packaged(String name) {
    String path = files.follow(name);
    return files
        .read(path)
        .flatMap(bytes -> parsed.computeIfAbsent(path, unparsed -> ElfObject.read(bytes)))
        .filter(ElfObject::isLibrary);
  }
}
