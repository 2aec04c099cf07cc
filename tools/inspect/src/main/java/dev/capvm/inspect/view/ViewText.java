package dev.capvm.inspect.view;

import static dev.capvm.machine.Ram.PAGE_SIZE;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.snapshot.Mapping;
import dev.capvm.inspect.snapshot.Snapshot;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.event.Fault;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.memory.FramePool;
import dev.capvm.machine.PageTable;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** The words that several views share. Nothing here is escaped yet. */
final class ViewText {
  private ViewText() {}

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
              Text.hex(memory.address()),
              of(memory.cause()).replace('_', ' '));
    } else if (fault instanceof Fault.Instruction instruction) {
      return of(instruction.kind()).replace('_', ' ');
    }
    return "unknown syscall " + Long.toUnsignedString(((Fault.UnknownSyscall) fault).number());
  }

  /** Such as "4K" or "1M". From 100M on, it is rounded down to whole mebibytes. */
  static String size(long bytes) {
    long kibibytes = bytes >> 10;
    boolean inMebibytes = kibibytes % 1024 == 0 || kibibytes >= 100 * 1024;
    return bytes == 0 ? "0" : inMebibytes ? (kibibytes >> 10) + "M" : kibibytes + "K";
  }

  /** Where an address lies in RAM, by its page-table entry; null if its page is not resident. */
  static @Nullable String physical(long entry, long address) {
    return entry == 0
        ? null
        : Text.hex(FramePool.addressOf(PageTable.frameOf(entry)) + (address & (PAGE_SIZE - 1)));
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
