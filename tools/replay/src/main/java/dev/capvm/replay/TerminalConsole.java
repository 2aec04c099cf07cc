package dev.capvm.replay;

import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.schema.abi.Console;
import org.jspecify.annotations.Nullable;

/** A console that names the terminals of a plan, whatever the streams behind it really are. */
record TerminalConsole(ConsoleDevice device, Terminals terminals) implements ConsoleDevice {
  @Override
  public void write(Console.Stream stream, byte[] bytes) {
    device.write(stream, bytes);
  }

  @Override
  public byte @Nullable [] read(Request request, long now, long idleNanoseconds) {
    return device.read(request, now, idleNanoseconds);
  }
}
