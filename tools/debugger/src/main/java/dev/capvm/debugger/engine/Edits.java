package dev.capvm.debugger.engine;

import dev.capvm.common.text.Text;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.memory.Pager;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.machine.CpuContext;
import dev.capvm.machine.Permissions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The edits of a run, in order, and how each is made. */
final class Edits {
  private static final long MAX_BYTES = 64 << 20;

  /** What an edit costs on the Java heap besides the memory that it writes, at most. */
  private static final int OVERHEAD_BYTES = 640;

  record Entry(Position position, Edit edit) {}

  private final List<Entry> entries = new ArrayList<>();
  private long bytes;

  /** The entry with an index, or null past the last. */
  @Nullable Entry get(int index) {
    return index < entries.size() ? entries.get(index) : null;
  }

  /** Puts an entry after the first {@code kept}, in place of any others. */
  void replaceAfter(int kept, Entry entry) {
    if (bytes + cost(entry) > MAX_BYTES) {
      throw new DebugException("the log of writes is full at 64 MiB; start the run again");
    }
    while (entries.size() > kept) {
      bytes -= cost(entries.remove(entries.size() - 1));
    }
    entries.add(entry);
    bytes += cost(entry);
  }

  private static long cost(Entry entry) {
    return OVERHEAD_BYTES + (entry.edit instanceof Edit.Memory write ? write.bytes().length : 0L);
  }

  /** Whether an edit would make a difference. Refuses one that cannot be made. */
  static boolean changes(Edit edit, Kernel kernel) {
    if (edit instanceof Edit.Word word) {
      return context(word.thread(), kernel).get(word.register()) != word.value();
    } else if (edit instanceof Edit.Fpu fpu) {
      return !Arrays.equals(context(fpu.thread(), kernel).fxsave(), fpu.image());
    } else if (edit instanceof Edit.Kill kill) {
      GuestProcess process = kernel.processes().find(kill.pid());
      return process != null && process.isAlive();
    }
    Edit.Memory write = (Edit.Memory) edit;
    Pager pager = living(write.pid(), kernel).space().pager();
    if (!pager.allows(write.address(), write.bytes().length, Permissions.READ)) {
      throw new DebugException(
          "cannot write at " + Text.hex(write.address()) + ": not all of it is mapped; see maps");
    }
    return !Arrays.equals(pager.peek(write.address(), write.bytes().length), write.bytes());
  }

  static void make(Edit edit, Kernel kernel) {
    if (edit instanceof Edit.Word word) {
      context(word.thread(), kernel).set(word.register(), word.value());
    } else if (edit instanceof Edit.Fpu fpu) {
      context(fpu.thread(), kernel).fxrstor(fpu.image());
    } else if (edit instanceof Edit.Memory write) {
      living(write.pid(), kernel).space().pager().write(write.address(), write.bytes());
    } else if (edit instanceof Edit.Kill kill) {
      kernel.kill(living(kill.pid(), kernel));
    }
  }

  private static CpuContext context(ThreadId id, Kernel kernel) {
    GuestThread thread = id.in(kernel);
    if (thread == null) {
      throw new DebugException("pid " + id.pid() + " has no thread " + id.thread());
    }
    return thread.context();
  }

  private static GuestProcess living(int pid, Kernel kernel) {
    GuestProcess process = kernel.processes().find(pid);
    if (process == null || !process.hasSpace()) {
      throw new DebugException("no living process has pid " + pid);
    }
    return process;
  }
}
