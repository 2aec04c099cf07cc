package dev.capvm.common.file;

import java.io.Closeable;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Objects;

/**
 * A file that appears whole or not at all: it is written beside its place, then renamed. It never
 * replaces an input of the running command; see {@link CommandFiles}.
 */
public final class AtomicFile implements Closeable {
  private final Path file;
  private final Path temporary;
  private final FileChannel channel;

  /** A file that only its owner may read, as suits the memory of processes. */
  public AtomicFile(Path file) throws IOException {
    this(file, "rw-------");
  }

  /** Starts the file, so that a bad path can be refused before any work is done. */
  public AtomicFile(Path file, String permissions) throws IOException {
    boolean exists = Files.exists(file);
    if (exists && !Files.isRegularFile(file)) {
      throw new IOException("it is a folder, pipe or device");
    }
    this.file = exists ? file.toRealPath() : inRealFolder(file.toAbsolutePath());
    CommandFiles.startOutput(this.file);
    try {
      temporary =
          Files.createTempFile(
              this.file.getParent(),
              ".capvm",
              ".tmp",
              PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString(permissions)));
      temporary.toFile().deleteOnExit(); // in case of a signal
      channel = FileChannel.open(temporary, StandardOpenOption.WRITE);
    } catch (IOException e) {
      CommandFiles.finishOutput(this.file);
      throw e;
    }
  }

  private static Path inRealFolder(Path file) throws IOException {
    return Objects.requireNonNull(file.getParent()).toRealPath().resolve(file.getFileName());
  }

  /** Writes all of a buffer. A gap before it reads as zeroes. */
  public void write(long position, ByteBuffer bytes) throws IOException {
    for (long at = position; bytes.hasRemaining(); ) {
      at += channel.write(bytes, at);
    }
  }

  /** For writing from start to end. It is unbuffered. */
  public OutputStream stream() {
    return Channels.newOutputStream(channel);
  }

  public void commit() throws IOException {
    channel.close();
    CommandFiles.requireNotInput(file); // The command may have read it since this was started.
    Files.move(temporary, file, StandardCopyOption.ATOMIC_MOVE);
  }

  /** Without a commit, this leaves the old file, if there was one. */
  @Override
  public void close() throws IOException {
    CommandFiles.finishOutput(file);
    try (channel) {
      Files.deleteIfExists(temporary);
    }
  }
}
