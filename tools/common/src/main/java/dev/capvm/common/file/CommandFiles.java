package dev.capvm.common.file;

import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Remembers the files that one command reads and writes, so that it never overwrites an input.
 *
 * <p>A command cannot list its inputs in advance, because a manifest names binaries, folders and
 * schemas, which name more. So {@link InputFile} notes every file that it reads, and {@link
 * AtomicFile} refuses to replace a noted one. A new command or option is protected without doing
 * anything. Inputs are known by device and inode, so no symbolic or hard link hides one.
 *
 * <p>The record belongs to the thread that began it, and to the threads which that one starts.
 * Outside a command, as under the Java API, nothing is noted and nothing is refused.
 */
public final class CommandFiles {
  private static final InheritableThreadLocal<@Nullable CommandFiles> CURRENT =
      new InheritableThreadLocal<>();

  private final Set<Object> inputs = ConcurrentHashMap.newKeySet();
  private final Set<Object> copies = ConcurrentHashMap.newKeySet();
  private final Set<Path> unfinishedOutputs = ConcurrentHashMap.newKeySet();

  /** An output that already has another job in the same command. */
  static final class ConflictException extends FileSystemException {
    private static final long serialVersionUID = 1;

    private ConflictException(Path file, String reason) {
      super(file.toString(), null, reason);
    }
  }

  private CommandFiles() {}

  /** Starts an empty record for the command that this thread is about to run. */
  public static void begin() {
    CURRENT.set(new CommandFiles());
  }

  public static void end() {
    CURRENT.remove();
  }

  /** Protects a file. Call this only for one that is read without {@link InputFile}. */
  public static void noteInput(Path file) {
    CommandFiles files = CURRENT.get();
    if (files != null) {
      Optional<Object> identity = identity(file);
      identity.ifPresent(files.inputs::add);
      identity.ifPresent(files.copies::remove);
    }
  }

  /** Notes that an input was last read as a guest's own copy, which may be saved back over it. */
  public static void noteCopy(Path file) {
    CommandFiles files = CURRENT.get();
    if (files != null) {
      identity(file).ifPresent(files.copies::add);
    }
  }

  /** Refuses to save a guest's file over any other input. */
  static void requireSavable(Path file) throws ConflictException {
    CommandFiles files = CURRENT.get();
    if (files != null && identity(file).filter(files.copies::contains).isEmpty()) {
      requireNotInput(file);
    }
  }

  /** Lifts the protection of an input that the user has asked to change in place. */
  public static void allowReplacing(Path file) {
    CommandFiles files = CURRENT.get();
    if (files != null) {
      identity(file).ifPresent(files.inputs::remove);
    }
  }

  /** Refuses to replace an input. */
  static void requireNotInput(Path file) throws ConflictException {
    CommandFiles files = CURRENT.get();
    if (files != null && identity(file).filter(files.inputs::contains).isPresent()) {
      throw new ConflictException(file, "it is also an input");
    }
  }

  /** Reserves a real path for one output at a time, since the second would replace the first. */
  static void startOutput(Path file) throws ConflictException {
    requireNotInput(file);
    CommandFiles files = CURRENT.get();
    if (files != null && !files.unfinishedOutputs.add(file)) {
      throw new ConflictException(file, "it is named twice");
    }
  }

  static void finishOutput(Path file) {
    CommandFiles files = CURRENT.get();
    if (files != null) {
      files.unfinishedOutputs.remove(file);
    }
  }

  private static Optional<Object> identity(Path file) {
    try {
      return Optional.ofNullable(Files.readAttributes(file, BasicFileAttributes.class).fileKey());
    } catch (IOException e) {
      return Optional.empty(); // A file that cannot be reached can be neither read nor replaced.
    }
  }
}
