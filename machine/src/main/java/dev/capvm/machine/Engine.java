package dev.capvm.machine;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.LongBuffer;
import org.jspecify.annotations.Nullable;

/** The JNI binding. It guards the native handle, so that nothing follows it once it is freed. */
final class Engine {
  static {
    NativeLibrary.load();
  }

  private long handle;
  private final LongBuffer exchange;

  Engine(int frames) {
    try {
      handle = nativeOpen(frames);
    } catch (IOException e) {
      long mebibytes = ((long) frames << Ram.PAGE_SHIFT) >> 20;
      throw new UncheckedIOException(
          "cannot start a machine with " + mebibytes + " MiB of RAM: " + e.getMessage(), e);
    }
    exchange = nativeExchange(handle).order(ByteOrder.nativeOrder()).asLongBuffer();
    if (exchange.capacity() != Exchange.WORDS) {
      close();
      throw new IllegalStateException("libcapvm.so is from another build of capvm; run make");
    }
  }

  boolean isOpen() {
    return handle != 0;
  }

  void requireOpen() {
    if (handle == 0) {
      throw new IllegalStateException("the machine is closed");
    }
  }

  /** The words that {@link Exchange} names. They vanish on close, so ask each time. */
  LongBuffer exchange() {
    requireOpen();
    return exchange;
  }

  /** A view of RAM, or of the ints after it: one for each frame, non-zero if it is translated. */
  ByteBuffer memory(long offset, int length) {
    requireOpen();
    return nativeMemory(handle, offset, length).order(ByteOrder.LITTLE_ENDIAN);
  }

  /** Runs the context in the exchange, and returns one of its {@code STOP} codes. */
  int run(long budget, @Nullable ByteBuffer shadowStack) {
    requireOpen();
    return nativeRun(handle, budget, shadowStack);
  }

  /** Writes the FPU's state to {@link Exchange#OUTGOING_FPU}. */
  void saveFpu() {
    requireOpen();
    nativeSaveFpu(handle);
  }

  /** Forgets all translations that were made from a frame. */
  void discardCode(int frame) {
    requireOpen();
    nativeDiscardCode(handle, frame);
  }

  void close() {
    requireOpen();
    nativeClose(handle);
    handle = 0;
  }

  private static native long nativeOpen(int frames) throws IOException;

  private static native ByteBuffer nativeExchange(long handle);

  private static native ByteBuffer nativeMemory(long handle, long offset, int length);

  private static native int nativeRun(long handle, long budget, @Nullable ByteBuffer shadowStack);

  private static native void nativeSaveFpu(long handle);

  private static native void nativeDiscardCode(long handle, int frame);

  private static native void nativeClose(long handle);
}
