package dev.capvm.debugger.view;

import dev.capvm.debugger.snapshot.Mapping;
import dev.capvm.debugger.snapshot.Snapshot;
import dev.capvm.debugger.text.Words;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.event.Fault;
import dev.capvm.kernel.event.ProcessInfo;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** The words that several views share. Nothing here is escaped yet. */
final class Spelling {
  private Spelling() {}

  static String of(Enum<?> value) {
    return value.name().toLowerCase(Locale.ROOT);
  }

  static String process(String name, int pid) {
    return pid == 0 ? name : name + " (pid " + pid + ")";
  }

  /** How a process ended, or nothing while it lives. */
  static String ending(ProcessInfo process) {
    ExitStatus status = process.status();
    if (status instanceof ExitStatus.Exited exited) {
      return "exited with " + exited.code();
    } else if (status instanceof ExitStatus.Killed killed) {
      return killed.reason() == 0 ? "killed" : "killed with reason " + killed.reason();
    }
    return status instanceof ExitStatus.Faulted faulted ? "faulted: " + fault(faulted.fault()) : "";
  }

  static String fault(Fault fault) {
    if (fault instanceof Fault.Memory memory) {
      return "%s at %s (%s)"
          .formatted(
              of(memory.access()),
              Words.hex(memory.address()),
              of(memory.cause()).replace('_', ' '));
    } else if (fault instanceof Fault.Instruction instruction) {
      return of(instruction.kind()).replace('_', ' ');
    }
    return "unknown syscall " + Long.toUnsignedString(((Fault.UnknownSyscall) fault).number());
  }

  /** Such as "4K" or "1M". The size is a multiple of 1024. */
  static String size(long bytes) {
    int shift = Math.min(30, Math.max(10, Long.numberOfTrailingZeros(bytes) / 10 * 10));
    return bytes == 0 ? "0" : (bytes >> shift) + "KMG".substring(shift / 10 - 1, shift / 10);
  }

  /** Such as "12.345 ms". */
  static String time(long nanoseconds) {
    return String.format(Locale.ROOT, "%.3f ms", nanoseconds / 1e6);
  }

  /** What lies behind an area: a path, a memory object's number, or nothing. */
  static @Nullable String source(Snapshot snapshot, Mapping mapping) {
    if (mapping.hasFile()) {
      return snapshot.files().get(mapping.source());
    }
    return mapping.kind() == Mapping.Kind.SHARED ? "object " + (mapping.source() + 1) : null;
  }
}
