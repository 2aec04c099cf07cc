package dev.capvm.kernel.elf;

import dev.capvm.machine.Permissions;
import java.nio.ByteBuffer;

/** One ELF program header, which says where a part of the file belongs in memory. */
public record Segment(
    int type,
    int flags,
    long offset,
    long address,
    long fileSize,
    long memorySize,
    long alignment) {
  static final int LOAD = 1;
  static final int DYNAMIC = 2;
  static final int INTERPRETER = 3;
  static final int NOTE = 4;
  static final int TLS = 7;
  static final int HEADER_BYTES = 56;

  private static final int FLAG_EXECUTE = 1;
  private static final int FLAG_WRITE = 2;

  static Segment read(ByteBuffer file, int at) {
    return new Segment(
        file.getInt(at),
        file.getInt(at + 4),
        file.getLong(at + 8),
        file.getLong(at + 16),
        file.getLong(at + 32),
        file.getLong(at + 40),
        Math.max(1, file.getLong(at + 48)));
  }

  public long end() {
    return address + memorySize;
  }

  int permissions() {
    return Permissions.READ
        | ((flags & FLAG_WRITE) != 0 ? Permissions.WRITE : 0)
        | ((flags & FLAG_EXECUTE) != 0 ? Permissions.EXECUTE : 0);
  }

  /** Whether {@code length} bytes at {@code start} lie in the first {@code size} of the segment. */
  boolean covers(long start, long length, long size) {
    return length >= 0 && length <= size && start >= address && start - address <= size - length;
  }
}
