package dev.capvm.cli.run;

import dev.capvm.cli.host.Streams;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.schema.abi.Console;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** The guests' console, on the host's streams. */
record HostConsole(Streams streams, InputPump input, OutputPump output, BooleanSupplier isMuted)
    implements ConsoleDevice {
  @Override
  public void write(Console.Stream stream, byte[] bytes) {
    if (!isMuted.getAsBoolean()) {
      output.write(stream == Console.Stream.ERROR ? streams.err() : streams.out(), bytes);
    }
  }

  @Override
  public byte @Nullable [] read(Request request, long now, long idleNanoseconds) {
    byte[] line = input.read(request);
    if (line != null || idleNanoseconds == 0) {
      return line;
    }
    // While a person thinks, virtual time keeps pace with theirs, and the host's CPU rests.
    input.awaitChunk(idleNanoseconds);
    return input.read(request);
  }
}
