package dev.capvm.cli.run;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/**
 * Writes to host streams from a thread of its own, in the order given. Small writes are gathered
 * for a few milliseconds, and a reader that stalls can hold a run up but never keep it from ending.
 */
final class OutputPump {
  private static final int BATCH_BYTES = 64 << 10;
  private static final int MAX_PENDING_BYTES = 4 * BATCH_BYTES;
  private static final long GATHER_MILLIS = 5;

  /** How long a stalled reader is waited for once the run has been told to stop. */
  private static final long GRACE_MILLIS = 500;

  private record Chunk(OutputStream stream, ByteArrayOutputStream bytes) {}

  private final Consumer<IOException> onFailure;
  private List<Chunk> pending = new ArrayList<>();
  private int pendingBytes;
  private boolean writing;
  private boolean draining;
  private boolean released;
  private boolean abandoned;
  private boolean closed;

  /** {@code onFailure} is called once, on the pump's thread. Later output is dropped. */
  OutputPump(Consumer<IOException> onFailure) {
    this.onFailure = onFailure;
    Daemons.start("capvm output", this::pump);
  }

  /** Queues bytes. Waits while the host is far behind. */
  synchronized void write(OutputStream stream, byte[] bytes) {
    while (pendingBytes >= MAX_PENDING_BYTES && !released && !closed) {
      await(0);
    }
    if (closed || bytes.length == 0) {
      return;
    }
    if (pending.isEmpty() || pending.get(pending.size() - 1).stream() != stream) {
      pending.add(new Chunk(stream, new ByteArrayOutputStream()));
    }
    pending.get(pending.size() - 1).bytes().writeBytes(bytes);
    boolean first = pendingBytes == 0;
    pendingBytes += bytes.length;
    if (first || pendingBytes >= BATCH_BYTES) {
      notifyAll();
    }
  }

  /** Waits until all has been written. Returns false if it gave up, after {@link #release}. */
  synchronized boolean drain() {
    draining = true;
    notifyAll();
    while (isBusy() && !released) {
      await(0);
    }
    long deadline = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(GRACE_MILLIS);
    while (isBusy() && System.nanoTime() - deadline < 0) {
      await(GATHER_MILLIS);
    }
    draining = false;
    if (isBusy()) {
      abandoned = true;
      close();
    }
    return !abandoned;
  }

  /** From now on, nobody waits long for the host. */
  synchronized void release() {
    released = true;
    notifyAll();
  }

  synchronized void close() {
    closed = true;
    notifyAll();
  }

  private boolean isBusy() {
    return !closed && (writing || pendingBytes > 0);
  }

  private void pump() {
    try {
      for (List<Chunk> batch = take(); !batch.isEmpty(); batch = take()) {
        for (Chunk chunk : batch) {
          chunk.bytes().writeTo(chunk.stream());
          chunk.stream().flush();
        }
      }
    } catch (IOException e) {
      onFailure.accept(e);
    } finally {
      close();
    }
  }

  /** The next batch, or none once closed. */
  private synchronized List<Chunk> take() {
    writing = false;
    notifyAll();
    while (pendingBytes == 0 && !closed) {
      await(0);
    }
    if (pendingBytes < BATCH_BYTES && !draining && !closed) {
      await(GATHER_MILLIS);
    }
    List<Chunk> batch = closed ? List.of() : pending;
    pending = new ArrayList<>();
    pendingBytes = 0;
    writing = true;
    notifyAll();
    return batch;
  }

  @SuppressWarnings("WaitNotInLoop") // The callers loop.
  private void await(long millis) {
    try {
      wait(millis);
    } catch (InterruptedException e) {
      abandoned = true;
      closed = true;
      Thread.currentThread().interrupt();
    }
  }
}
