package dev.capvm.debugger.console;

import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.schema.abi.Console;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import org.jspecify.annotations.Nullable;

/** The guests' console, for when the host's input is taken up by commands. */
final class TypedInput implements ConsoleDevice {
  private final ConsoleDevice host;
  private final boolean hostHasInput;

  /** An empty one is the end of input, for one reader. */
  private final Deque<byte[]> lines = new ArrayDeque<>();

  TypedInput(ConsoleDevice host, boolean hostHasInput) {
    this.host = host;
    this.hostHasInput = hostHasInput;
  }

  void add(byte[] line) {
    lines.add(line);
  }

  @Override
  public void write(Console.Stream stream, byte[] bytes) {
    host.write(stream, bytes);
  }

  @Override
  public byte @Nullable [] read(Request request, long now, long idleNanoseconds) {
    byte[] line = lines.poll();
    if (line == null) {
      return hostHasInput ? host.read(request, now, idleNanoseconds) : null;
    }
    if (line.length > request.maxBytes()) {
      lines.push(Arrays.copyOfRange(line, request.maxBytes(), line.length));
    }
    return Arrays.copyOf(line, Math.min(line.length, request.maxBytes()));
  }
}
