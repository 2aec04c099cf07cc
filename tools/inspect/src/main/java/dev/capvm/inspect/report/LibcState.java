package dev.capvm.inspect.report;

import dev.capvm.inspect.code.GuestMemory;
import dev.capvm.inspect.code.Symbols;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.service.ConsoleService;
import java.util.Optional;

/**
 * What the libc layer leaves for the host in a process that crashes: {@code crash_record} in its
 * {@code layer.h}. The process may have overwritten any of it.
 *
 * @param fatalSignal the signal whose default action is ending the process, or zero
 * @param unwrittenOutput what stdio still holds for the console's standard output
 */
@SuppressWarnings("ArrayRecordComponent") // Nobody changes the bytes, or compares two states.
record LibcState(long fatalSignal, byte[] unwrittenOutput) {
  private static final String NOTES = ".note.capvm";
  private static final int NOTE_BYTES = 24;
  private static final int MAX_OUTPUT_BYTES = 1 << 20;

  // Offsets in the crash record.
  private static final int OUTPUT = 8;
  private static final int OUTPUT_KIND = 16;
  private static final int CONSOLE = 24;

  // Offsets in musl's FILE.
  private static final int WRITE_POSITION = 40;
  private static final int WRITE_BASE = 56;

  /** The layer's number for a descriptor that leads to the console's standard output. */
  private static final int KIND_OUTPUT = 2;

  /** Empty if the program has no such record, as with no libc or that of release 0.1. */
  static Optional<LibcState> of(GuestProcess process, Symbols symbols) {
    GuestMemory memory = GuestMemory.of(process.space().pager());
    try {
      return symbols
          .section(NOTES)
          .filter(notes -> notes.size() >= 2 * NOTE_BYTES)
          .map(notes -> notes.address() + 2 * NOTE_BYTES)
          .map(end -> end + (int) memory.number(end - Integer.BYTES, Integer.BYTES))
          .map(at -> new LibcState(word(memory, at), output(process, memory, at)));
    } catch (IndexOutOfBoundsException unmapped) {
      return Optional.empty();
    }
  }

  private static byte[] output(GuestProcess process, GuestMemory memory, long record) {
    long file = word(memory, word(memory, record + OUTPUT));
    long start = word(memory, file + WRITE_BASE);
    long size = word(memory, file + WRITE_POSITION) - start;
    boolean isForConsole =
        memory.number(word(memory, record + OUTPUT_KIND), 1) == KIND_OUTPUT
            && mayWrite(process, word(memory, word(memory, record + CONSOLE)));
    return isForConsole && size > 0
        ? memory.read(start, (int) Math.min(size, MAX_OUTPUT_BYTES))
        : new byte[0];
  }

  /** A crash must not let a process do what its capabilities would not. */
  private static boolean mayWrite(GuestProcess process, long console) {
    return process.caps().entries().stream()
        .filter(entry -> entry.id() == console && !entry.capability().isRevoked())
        .anyMatch(entry -> entry.capability().object() instanceof ConsoleService);
  }

  private static long word(GuestMemory memory, long address) {
    return memory.number(address, Long.BYTES);
  }
}
