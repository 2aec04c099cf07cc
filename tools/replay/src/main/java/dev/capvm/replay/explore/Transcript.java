package dev.capvm.replay.explore;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.common.text.Text;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.schema.abi.Console;
import java.util.List;

/** The console of an explored run. It has no input, and keeps only the end of the output. */
public final class Transcript implements ConsoleDevice {
  private static final int KEPT_BYTES = 1024;
  private static final int KEPT_LINES = 5;

  private final byte[] ring = new byte[KEPT_BYTES];
  private long written;
  private boolean wasRead;

  @Override
  public void write(Console.Stream stream, byte[] bytes) {
    for (int i = Math.max(0, bytes.length - KEPT_BYTES); i < bytes.length; i++) {
      ring[(int) (written++ % KEPT_BYTES)] = bytes[i];
    }
  }

  @Override
  public byte[] read(Request request, long now, long idleNanoseconds) {
    wasRead = true;
    return new byte[0];
  }

  boolean wasRead() {
    return wasRead;
  }

  /** Escaped for a terminal. */
  public List<String> lastLines() {
    byte[] tail = new byte[(int) Math.min(written, KEPT_BYTES)];
    for (int i = 0; i < tail.length; i++) {
      tail[i] = ring[(int) ((written - tail.length + i) % KEPT_BYTES)];
    }
    List<String> lines = new String(tail, UTF_8).lines().map(Text::safe).toList();
    return lines.subList(Math.max(0, lines.size() - KEPT_LINES), lines.size());
  }
}
