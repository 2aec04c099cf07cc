package dev.capvm.replay.recording;

import dev.capvm.kernel.event.Event;
import dev.capvm.schema.abi.Console;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/** Sums up a run's calls and output as they happen. */
final class Fingerprint {
  private final CRC32C output = new CRC32C();
  private final CRC32C contents = new CRC32C();
  private final ByteBuffer header = ByteBuffer.allocate(3 * Long.BYTES);
  private long calls;
  private long outputBytes;

  void add(Event.Called call) {
    calls++;
    header.clear().putLong(call.time()).putLong(call.interfaceId());
    header.putInt(call.process().pid()).putInt(call.method());
    contents.update(header.flip());
    contents.update(call.message());
  }

  void add(Console.Stream stream, byte[] bytes) {
    outputBytes += bytes.length;
    output.update(stream.ordinal());
    output.update(bytes);
  }

  long calls() {
    return calls;
  }

  SyncPoint at(long clock) {
    return new SyncPoint(calls, clock, outputBytes, output.getValue(), contents.getValue());
  }
}
