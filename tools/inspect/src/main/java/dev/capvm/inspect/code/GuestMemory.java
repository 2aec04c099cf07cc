package dev.capvm.inspect.code;

import dev.capvm.kernel.memory.Pager;
import dev.capvm.machine.Permissions;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** The memory of a process, live or in a dump. Reading it changes nothing. */
public interface GuestMemory {
  /** The result stops short at the first byte that is not mapped. */
  byte[] read(long address, int length);

  boolean isExecutable(long address);

  /** A little-endian number of up to 8 bytes. Throws a RuntimeException if it is not mapped. */
  default long number(long address, int length) {
    byte[] bytes = read(address, length);
    ByteBuffer word = ByteBuffer.allocate(Long.BYTES).order(ByteOrder.LITTLE_ENDIAN);
    return word.put(bytes, 0, length).getLong(0);
  }

  static GuestMemory of(Pager pager) {
    return new GuestMemory() {
      @Override
      public byte[] read(long address, int length) {
        return pager.peek(address, length);
      }

      @Override
      public boolean isExecutable(long address) {
        return pager.allows(address, 1, Permissions.EXECUTE);
      }
    };
  }
}
