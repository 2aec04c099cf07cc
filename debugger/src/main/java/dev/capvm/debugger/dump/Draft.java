package dev.capvm.debugger.dump;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;

/**
 * A seekable file that appears whole or not at all. Only its owner may read it, as it holds the
 * memory of processes.
 */
public final class Draft implements Closeable {
  private final Path file;
  private final Path temporary;
  private final FileChannel channel;

  /** Starts the file, so that a bad path can be refused before any work is done. */
  public Draft(Path file) throws IOException {
    boolean exists = Files.exists(file);
    if (exists && !Files.isRegularFile(file)) {
      throw new IOException("it is a folder, pipe or device");
    }
    this.file = exists ? file.toRealPath() : file.toAbsolutePath();
    temporary = Files.createTempFile(this.file.getParent(), ".capvm", ".tmp");
    temporary.toFile().deleteOnExit(); // in case of a signal
    channel = FileChannel.open(temporary, StandardOpenOption.WRITE);
  }

  /** Writes all of a buffer. A gap before it reads as zeroes. */
  void write(long position, ByteBuffer bytes) throws IOException {
    for (long at = position; bytes.hasRemaining(); ) {
      at += channel.write(bytes, at);
    }
  }

  void commit() throws IOException {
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
