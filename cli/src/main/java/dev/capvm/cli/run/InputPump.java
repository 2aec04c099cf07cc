package dev.capvm.cli.run;

import java.io.IOException;
import java.io.InputStream;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Reads a host stream from a thread of its own, only when a guest asks, and hands it out by lines.
 *
 * <p>From a pipe or file, what a read returns depends on the bytes alone, never on when they came:
 * it waits for a whole line. From a terminal, a read never waits.
 */
final class InputPump {
  private static final int CHUNK_BYTES = 64 << 10;

  private final InputStream stream;
  private final boolean interactive;
  private byte[] buffer = new byte[0];
  private int start;
  private boolean atEnd;
  private boolean wanted;
  private boolean started;
  private boolean closed;

  InputPump(InputStream stream, boolean interactive) {
    this.stream = stream;
    this.interactive = interactive;
  }

  /**
   * The next line, or its first {@code maxBytes}. Empty at the end of input. Null if nothing has
   * been typed yet, or after {@link #close}.
   */
  synchronized byte @Nullable [] read(int maxBytes) {
    while (!closed) {
      int end = start;
      boolean whole = maxBytes == 0;
      while (end < buffer.length && !whole) {
        whole = buffer[end++] == '\n' || end - start == maxBytes;
      }
      if (whole || atEnd || (interactive && end > start)) {
        byte[] line = Arrays.copyOfRange(buffer, start, end);
        start = end;
        if (interactive && !whole && line.length == 0) {
          atEnd = false; // Ctrl-D ends one reader's input, and the terminal stays usable
        }
        return line;
      }
      askForMore();
      if (interactive) {
        break;
      }
      awaitChunk(Long.MAX_VALUE);
    }
    return null;
  }

  /** Waits until a {@link #read} that returned null is worth repeating, or the time is up. */
  synchronized void awaitChunk(long nanoseconds) {
    long began = System.nanoTime();
    for (long left = nanoseconds;
        left > 0 && wanted && !closed;
        left = nanoseconds - (System.nanoTime() - began)) {
      await(left);
    }
  }

  /** Ends all waiting, for good. */
  synchronized void close() {
    closed = true;
    notifyAll();
  }

  private void askForMore() {
    if (!started) {
      started = true;
      Daemons.start("capvm input", this::pump);
    }
    if (!wanted) {
      wanted = true;
      notifyAll();
    }
  }

  private void pump() {
    byte[] chunk = new byte[CHUNK_BYTES];
    while (awaitDemand()) {
      int length;
      try {
        length = stream.read(chunk);
      } catch (IOException e) {
        length = -1; // Such as a closed descriptor. A guest can only be told that there is no more.
      }
      deliver(chunk, length);
    }
  }

  private synchronized boolean awaitDemand() {
    while (!wanted && !closed) {
      await(Long.MAX_VALUE);
    }
    return !closed;
  }

  private synchronized void deliver(byte[] chunk, int length) {
    if (length < 0) {
      atEnd = true;
    } else {
      int kept = buffer.length - start;
      buffer = Arrays.copyOfRange(buffer, start, buffer.length + length);
      System.arraycopy(chunk, 0, buffer, kept, length);
      start = 0;
    }
    wanted = false;
    notifyAll();
  }

  private void await(long nanoseconds) {
    try {
      TimeUnit.NANOSECONDS.timedWait(this, nanoseconds);
    } catch (InterruptedException e) {
      closed = true;
      Thread.currentThread().interrupt();
    }
  }
}
