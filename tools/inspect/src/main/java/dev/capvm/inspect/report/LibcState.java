package dev.capvm.inspect.report;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.inspect.code.GuestMemory;
import dev.capvm.inspect.code.ProcessCode;
import dev.capvm.inspect.code.Symbols;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.service.ConsoleService;
import java.util.Optional;
import java.util.function.LongFunction;

/**
 * What the libc layer leaves for the host in a process that fails: {@code crash_record} in its
 * {@code process.h}. The process may have overwritten any of it.
 *
 * @param fatalSignal the signal whose default action is ending the process, or zero
 * @param unwrittenOutput what stdio still holds for the console's standard output
 */
@SuppressWarnings("ArrayRecordComponent") // Nobody changes the bytes, or compares two states.
record LibcState(long fatalSignal, byte[] unwrittenOutput) {
  static final String NOTES = ".note.capvm";
  private static final int NOTE_BYTES = 24;
  private static final int MAX_OUTPUT_BYTES = 1 << 20;
  private static final int MAX_REFUSAL_BYTES = 128;

  // Offsets in the crash record.
  private static final int OUTPUT = 8;
  private static final int OUTPUT_KIND = 16;
  private static final int CONSOLE = 24;
  private static final int REFUSAL = 32;

  // Offsets in musl's FILE, and the one that differs in glibc's.
  private static final int WRITE_POSITION = 40;
  private static final int WRITE_BASE = 56;
  private static final int GLIBC_WRITE_BASE = 32;

  private static final String GLIBC_OUTPUT = "_IO_2_1_stdout_";

  /** The layer's number for a descriptor that leads to the console's standard output. */
  private static final int KIND_OUTPUT = 2;

  /** Empty if the program has no such record, as with no libc or that of release 0.1. */
  static Optional<LibcState> of(GuestProcess process, ProcessCode code) {
    GuestMemory memory = GuestMemory.of(process.space().pager());
    return read(
        code, memory, at -> new LibcState(word(memory, at), output(process, code, memory, at)));
  }

  /** The last call that the layer refused, if that may explain a failure. */
  static Optional<String> refusal(GuestProcess process, ProcessCode code) {
    GuestMemory memory = GuestMemory.of(process.space().pager());
    return read(code, memory, at -> refusal(memory, at)).filter(text -> !text.isEmpty());
  }

  private static <T> Optional<T> read(
      ProcessCode code, GuestMemory memory, LongFunction<T> reader) {
    try {
      return code.image()
          .symbols()
          .section(NOTES)
          .filter(notes -> notes.size() >= 2 * NOTE_BYTES)
          .map(notes -> notes.address() + 2 * NOTE_BYTES)
          .map(end -> end + (int) memory.number(end - Integer.BYTES, Integer.BYTES))
          .map(reader::apply);
    } catch (IndexOutOfBoundsException unmapped) {
      return Optional.empty();
    }
  }

  private static String refusal(GuestMemory memory, long record) {
    String text = new String(memory.read(word(memory, record + REFUSAL), MAX_REFUSAL_BYTES), UTF_8);
    return text.substring(0, (text + '\0').indexOf('\0'));
  }

  /** A loader does not know the program's stdio, but glibc exports its standard output. */
  private static byte[] output(
      GuestProcess process, ProcessCode code, GuestMemory memory, long record) {
    long file =
        code.hasLoader()
            ? code.symbol(GLIBC_OUTPUT).map(Symbols.Symbol::address).orElse(0L)
            : word(memory, word(memory, record + OUTPUT));
    if (file == 0) {
      return new byte[0];
    }
    long start = word(memory, file + (code.hasLoader() ? GLIBC_WRITE_BASE : WRITE_BASE));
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
