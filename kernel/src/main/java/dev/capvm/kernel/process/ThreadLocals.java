package dev.capvm.kernel.process;

import dev.capvm.kernel.elf.Segment;
import dev.capvm.kernel.memory.AddressSpace;
import dev.capvm.kernel.memory.Layout;
import dev.capvm.kernel.memory.Program;
import dev.capvm.kernel.refusal.Refusal;

/**
 * Lays out a program's thread-local storage (TLS) below a thread's ring page. As the x86-64 ABI
 * requires, the variables come first and the thread control block follows them; the thread pointer,
 * in FS, points between the two.
 */
final class ThreadLocals {
  private static final int CONTROL_BLOCK_BYTES = 256;
  private static final long MAX_BYTES = 256 << 20;

  private ThreadLocals() {}

  /** The whole pages to reserve below any ring; zero if the program has no TLS. */
  static long size(Program program) {
    Segment tls = program.elf().tls();
    long size = tls == null ? 0 : blockBytes(tls) + alignment(tls) + CONTROL_BLOCK_BYTES;
    if (size > MAX_BYTES) {
      throw Refusal.invalid(program.file().name() + ": its TLS needs more than 256 MiB");
    }
    return Layout.roundUp(size);
  }

  /** Fills the reserved pages, and returns the thread pointer. */
  static long initialize(AddressSpace space, long ring) {
    Program program = space.program();
    Segment tls = program.elf().tls();
    if (tls == null) {
      return 0;
    }
    long pointer = (ring - CONTROL_BLOCK_BYTES) & -alignment(tls);
    byte[] template = new byte[(int) tls.fileSize()];
    program.elf().read(program.base(), tls.address(), template);
    space.pager().write(pointer - blockBytes(tls), template);
    space.pager().writeLong(pointer, pointer);
    return pointer;
  }

  /** The linker's offsets assume that the block is misaligned just as its template is. */
  private static long blockBytes(Segment tls) {
    return tls.memorySize() + (-tls.end() & (tls.alignment() - 1));
  }

  private static long alignment(Segment tls) {
    return Math.max(16, tls.alignment());
  }
}
