package dev.capvm.common.file;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import java.io.Closeable;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;

/**
 * A file or a folder that is built from untrusted names beside its destination, and then moved.
 *
 * <p>A file, or a folder that is new, appears in one rename. A folder that exists keeps what else
 * it holds, and gets each file in one rename, after all of them have been checked. Nothing leads
 * outside the destination: a name has no dots for parts, no link is followed on either side, and a
 * link is kept only if it leads to something else in the tree.
 */
public final class StagedTree implements Closeable {
  private final Path destination;
  private final Path stage;
  private final Path top;

  /** These are made last, so that nothing can be written through one. */
  private final Map<Path, Path> links = new LinkedHashMap<>();

  /** Starts the tree, so that a bad destination can be refused before any work is done. */
  public StagedTree(Path named) throws IOException {
    destination = realPath(named);
    if (Files.exists(destination)
        && !Files.isRegularFile(destination)
        && !Files.isDirectory(destination)) {
      throw new IOException("it is a pipe, socket or device");
    }
    CommandFiles.requireSavable(destination);
    Path folder =
        Files.isDirectory(destination)
            ? destination
            : Objects.requireNonNull(destination.getParent());
    stage = Files.createTempDirectory(folder, ".capvm");
    top = stage.resolve("new");
  }

  /** Where a path leads. Only its last name may be missing. */
  public static Path realPath(Path named) throws IOException {
    Path path = named.toAbsolutePath();
    return Files.exists(path)
        ? path.toRealPath()
        : Objects.requireNonNull(path.getParent()).toRealPath().resolve(path.getFileName());
  }

  /** Adds a folder. A name is empty for the top, and otherwise starts with a slash. */
  public void addFolder(String name) throws IOException {
    Files.createDirectory(place(name));
  }

  /** Adds a file. Of its mode, only two things count: whether it is private, and executable. */
  public OutputStream addFile(String name, int mode) throws IOException {
    String permissions = (mode & 077) == 0 ? "rwx------" : "rwxrwxrwx";
    Path file =
        Files.createFile(
            place(name),
            PosixFilePermissions.asFileAttribute(
                PosixFilePermissions.fromString(
                    (mode & 0100) == 0 ? permissions.replace('x', '-') : permissions)));
    return Files.newOutputStream(file);
  }

  public void addLink(String name, String target) throws IOException {
    links.put(place(name), Path.of(target));
  }

  private Path place(String name) throws IOException {
    Path path = Path.of(top + name);
    if (!path.equals(path.normalize()) || !path.startsWith(top)) {
      throw new IOException("a name leads outside it");
    }
    return path;
  }

  /** Moves the tree into place. Returns the names of the links that were left out. */
  public List<String> commit() throws IOException {
    List<String> leftOut = makeLinks();
    List<Path> moves = new ArrayList<>();
    Deque<Path> rest = new ArrayDeque<>(List.of(top));
    while (!rest.isEmpty()) {
      Path next = rest.remove();
      Path old = placeOf(next);
      boolean isFolder = Files.isDirectory(next, NOFOLLOW_LINKS);
      if (Files.exists(old, NOFOLLOW_LINKS) && isFolder != Files.isDirectory(old, NOFOLLOW_LINKS)) {
        throw new IOException(old + (isFolder ? " is not a folder" : " is a folder"));
      } else if (isFolder && Files.exists(old)) {
        if (!Files.isWritable(old)) {
          throw new AccessDeniedException(old.toString());
        }
        rest.addAll(children(next));
      } else {
        requireSavable(old);
        moves.add(next);
      }
    }
    for (Path staged : moves) {
      Files.move(staged, placeOf(staged), StandardCopyOption.ATOMIC_MOVE);
    }
    return leftOut;
  }

  private static void requireSavable(Path old) throws IOException {
    try {
      CommandFiles.requireSavable(old);
    } catch (CommandFiles.ConflictException e) {
      throw new IOException(old + " is also an input", e);
    }
  }

  private Path placeOf(Path staged) {
    return destination.resolve(top.relativize(staged));
  }

  /**
   * A link may first climb through real folders as far as the top, and then only descend. That
   * holds for every link on its way too, so it ends inside. It must also end at a staged entry, or
   * it could go on through a link that the destination already has.
   */
  private List<String> makeLinks() throws IOException {
    for (Map.Entry<Path, Path> link : links.entrySet()) {
      if (staysInside(link.getKey(), link.getValue())) {
        Files.createSymbolicLink(link.getKey(), link.getValue());
      }
    }
    List<Path> dead = links.keySet().stream().filter(link -> !Files.exists(link)).toList();
    for (Path link : dead) {
      Files.deleteIfExists(link);
    }
    return dead.stream().map(link -> top.relativize(link).toString()).toList();
  }

  private boolean staysInside(Path link, Path target) {
    int depth = link.getNameCount() - top.getNameCount() - 1;
    for (Path name : target) {
      if (name.toString().equals("..")) {
        depth--;
      } else if (!name.toString().equals(".")) {
        depth = Math.min(depth, 0); // It may not climb again.
      }
    }
    return depth >= 0 && !target.isAbsolute();
  }

  private static List<Path> children(Path folder) throws IOException {
    try (Stream<Path> listing = Files.list(folder)) {
      return listing.toList();
    }
  }

  /** Without a commit, this leaves the destination as it was. */
  @Override
  public void close() throws IOException {
    try (Stream<Path> walk = Files.walk(stage)) {
      for (Path path : walk.sorted(Comparator.reverseOrder()).toList()) {
        Files.delete(path);
      }
    }
  }
}
