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

/** A file that appears whole or not at all: it is written beside its place, then renamed. */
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
    this.file = exists ? file.toRealPath() : file.toAbsolutePath();
    temporary =
        Files.createTempFile(
            this.file.getParent(),
            ".capvm",
            ".tmp",
            PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString(permissions)));
    temporary.toFile().deleteOnExit(); // in case of a signal
    channel = FileChannel.open(temporary, StandardOpenOption.WRITE);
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
    Files.move(temporary, file, StandardCopyOption.ATOMIC_MOVE);
  }

  /** Without a commit, this leaves the old file, if there was one. */
  @Override
  public void close() throws IOException {
    try (channel) {
      Files.deleteIfExists(temporary);
    }
  }
}
