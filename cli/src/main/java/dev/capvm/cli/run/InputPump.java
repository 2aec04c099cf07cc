package dev.capvm.cli.run;

import dev.capvm.kernel.service.ConsoleDevice;
import java.io.IOException;
import java.io.InputStream;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Reads a host stream from a thread of its own, only when a guest asks.
 *
 * <p>From a pipe or file, what a read returns depends on the bytes alone, never on when they came:
 * it waits for a whole line, or for all that it has room for. The exception is a reader of blocks
 * whose pipe falls silent, since the writer may be waiting for an answer: from then on it gets what
 * is there. From a terminal, a read never waits.
 */
final class InputPump {
  private static final int CHUNK_BYTES = 64 << 10;

  /** How long a reader of blocks waits for the rest of one. */
  private static final long PATIENCE_NANOSECONDS = TimeUnit.SECONDS.toNanos(1);

  private final InputStream stream;
  private final boolean interactive;
  private byte[] buffer = new byte[0];
  private int start;
  private boolean atEnd;
  private boolean wanted;
  private boolean started;
  private boolean closed;
  private boolean isConversation;

  InputPump(InputStream stream, boolean interactive) {
    this.stream = stream;
    this.interactive = interactive;
  }

  /** Empty at the end of input. Null if nothing has been typed yet, or after {@link #close}. */
  synchronized byte @Nullable [] read(ConsoleDevice.Request request) {
    return request.oneLine() || interactive
        ? readLine(request.maxBytes())
        : readBlock(request.maxBytes());
  }

  private byte @Nullable [] readBlock(int maxBytes) {
    while (start == buffer.length && !atEnd && !closed) {
      askForMore();
      awaitChunk(Long.MAX_VALUE);
    }
    long began = System.nanoTime();
    while (buffer.length - start < maxBytes && !atEnd && !closed && !isConversation) {
      askForMore();
      awaitChunk(PATIENCE_NANOSECONDS - (System.nanoTime() - began));
      isConversation = wanted;
    }
    if (closed) {
      return null;
    }
    int from = start;
    start += Math.min(maxBytes, buffer.length - start);
    return Arrays.copyOfRange(buffer, from, start);
  }

  private byte @Nullable [] readLine(int maxBytes) {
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
