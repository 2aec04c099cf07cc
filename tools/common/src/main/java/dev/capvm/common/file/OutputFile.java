package dev.capvm.common.file;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;

/** An {@link AtomicFile} that the user asked for, whose every failure is a clear refusal. */
public final class OutputFile implements AutoCloseable {
  /** Who may use the new file, before the umask applies. */
  public enum Access {
    DATA("rw-rw-rw-"),
    PROGRAM("rwxrwxrwx"),
    SECRET("rw-------");

    private final String permissions;

    Access(String permissions) {
      this.permissions = permissions;
    }
  }

  private final Path file;
  private final AtomicFile atomic;
  private final OutputStream stream;

  private OutputFile(Path file, AtomicFile atomic) {
    this.file = file;
    this.atomic = atomic;
    this.stream = atomic.stream();
  }

  /** Starts the file, so that a bad path is refused before any work is done. */
  public static OutputFile create(Path file, Access access) throws RefusedException {
    try {
      if (Files.exists(file) && !Files.isRegularFile(file)) {
        throw new RefusedException(file, "is a folder, pipe or device", "name a file to write");
      }
      return new OutputFile(file, new AtomicFile(file, access.permissions));
    } catch (IOException e) {
      throw failure(file, e);
    }
  }

  /** Creates or replaces a file in one step. */
  public static void write(Path file, Access access, byte[] bytes) throws RefusedException {
    try (OutputFile out = create(file, access)) {
      out.write(bytes);
      out.commit();
    }
  }

  /** The unfinished file, unbuffered. */
  public OutputStream stream() {
    return stream;
  }

  public void write(byte[] bytes) throws RefusedException {
    try {
      stream.write(bytes);
    } catch (IOException e) {
      throw failure(file, e);
    }
  }

  public void commit() throws RefusedException {
    try {
      atomic.commit();
    } catch (IOException e) {
      throw failure(file, e);
    }
  }

  @Override
  public void close() throws RefusedException {
    try {
      atomic.close();
    } catch (IOException e) {
      throw failure(file, e);
    }
  }

  private static RefusedException failure(Path file, IOException e) {
    if (e instanceof CommandFiles.ConflictException) {
      return new RefusedException(file, InputFile.reason(e), "name another file to write");
    }
    return new RefusedException(
        file, "cannot be written: " + InputFile.reason(e), "choose a folder that you can write to");
  }
}
