package dev.capvm.api;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;

/** Keeps a stream's bytes, up to a limit, so that a guest cannot fill the test's heap. */
final class Capture extends OutputStream {
  private static final int MAX_BYTES = 64 << 20;

  private final ByteArrayOutputStream bytes = new ByteArrayOutputStream();

  @Override
  public void write(int b) throws IOException {
    write(new byte[] {(byte) b}, 0, 1);
  }

  @Override
  public void write(byte[] data, int offset, int length) throws IOException {
    if (length > MAX_BYTES - bytes.size()) {
      throw new IOException("the Java API keeps at most " + (MAX_BYTES >> 20) + " MiB of a stream");
    }
    bytes.write(data, offset, length);
  }

  byte[] toBytes() {
    return bytes.toByteArray();
  }
}
