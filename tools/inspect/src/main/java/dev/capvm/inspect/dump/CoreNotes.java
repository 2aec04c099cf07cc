package dev.capvm.inspect.dump;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.common.file.AtomicFile;
import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.AuxiliaryVector;
import dev.capvm.inspect.code.Unwinder;
import dev.capvm.inspect.snapshot.Overview;
import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.snapshot.ProcessMemory;
import dev.capvm.inspect.snapshot.Snapshot;
import dev.capvm.inspect.snapshot.ThreadEntry;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Fault;
import dev.capvm.machine.Register;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Predicate;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/** The notes of a core file. Offsets are those of Linux's structures on x86-64. */
final class CoreNotes {
  private static final int NT_PRSTATUS = 1;
  private static final int NT_FPREGSET = 2;
  private static final int NT_PRPSINFO = 3;
  private static final int NT_AUXV = 6;
  private static final int NT_SIGINFO = 0x53494749;
  private static final byte[] OWNER = {'C', 'O', 'R', 'E', 0, 0, 0, 0};
  private static final int OWNER_BYTES = 5;

  private static final long USER_CS = 0x33;
  private static final long USER_SS = 0x2b;

  /** The start of {@code user_regs_struct}. */
  private static final List<Register> GENERAL =
      List.of(
          Register.R15,
          Register.R14,
          Register.R13,
          Register.R12,
          Register.RBP,
          Register.RBX,
          Register.R11,
          Register.R10,
          Register.R9,
          Register.R8,
          Register.RAX,
          Register.RCX,
          Register.RDX,
          Register.RSI,
          Register.RDI);

  private static final int SIGABRT = 6;

  private final Snapshot snapshot;
  private final Overview machine;
  private final ProcessEntry process;
  private final ProcessMemory memory;
  private final AtomicFile output;
  private final Event.@Nullable Faulted fault;
  private long position;

  CoreNotes(
      Snapshot snapshot,
      ProcessEntry process,
      ProcessMemory memory,
      AtomicFile output,
      long position) {
    this.snapshot = snapshot;
    this.process = process;
    this.memory = memory;
    this.output = output;
    this.position = position;
    this.machine = snapshot.overview();
    Event.Faulted pending = machine.fault();
    this.fault = pending != null && pending.process().pid() == process.pid() ? pending : null;
  }

  /** Writes them all, and returns where they end. */
  long write() throws IOException {
    note(NT_PRPSINFO, processInfo());
    // GDB finds where a PIE was loaded by comparing this entry point with the file's.
    long entry = Objects.requireNonNull(process.space()).base() + memory.image().entry();
    note(NT_AUXV, ByteBuffer.wrap(AuxiliaryVector.of(memory.code(), entry)));
    // GDB selects the first thread, so the one that faulted or was running goes there.
    writeThreads(this::isCulprit);
    writeThreads(thread -> !isCulprit(thread));
    return position;
  }

  private boolean isCulprit(ThreadEntry thread) {
    return fault != null
        ? fault.thread() == thread.id()
        : isRunning() && machine.currentThread() == thread.id();
  }

  private boolean isRunning() {
    return machine.currentPid() == process.pid();
  }

  private int signal() {
    if (fault != null) {
      return fault.fault().signal();
    }
    return isRunning() && machine.occasion().equals(Overview.AT_AN_ABORT) ? SIGABRT : 0;
  }

  private void writeThreads(Predicate<ThreadEntry> wanted) throws IOException {
    for (Iterator<ThreadEntry> threads = snapshot.threads(process).filter(wanted).iterator();
        threads.hasNext(); ) {
      ThreadEntry thread = threads.next();
      Fault cause = fault != null && isCulprit(thread) ? fault.fault() : null;
      // Every thread carries the signal, as on Linux, because GDB believes the last one.
      note(NT_PRSTATUS, status(thread, signal()));
      note(NT_FPREGSET, thread.fxsave().duplicate());
      if (cause instanceof Fault.Memory access) {
        int code =
            access.cause() == Fault.Memory.Cause.UNMAPPED ? 1 : 2; // SEGV_MAPERR, SEGV_ACCERR
        note(
            NT_SIGINFO,
            buffer(128).putInt(0, cause.signal()).putInt(8, code).putLong(16, access.address()));
      }
    }
  }

  /** An {@code elf_prpsinfo}. */
  private ByteBuffer processInfo() {
    ByteBuffer info = buffer(136).putInt(24, process.pid()).putInt(28, process.info().parentPid());
    String binary = process.info().binary();
    putText(info, 40, 16, binary.substring(binary.lastIndexOf('/') + 1));
    putText(info, 56, 80, binary);
    return info;
  }

  private static void putText(ByteBuffer buffer, int at, int room, String text) {
    byte[] bytes = Text.safe(text).getBytes(UTF_8);
    buffer.put(at, bytes, 0, Math.min(bytes.length, room - 1));
  }

  /**
   * An {@code elf_prstatus}. GDB knows nothing of the loader, so a thread that is in there appears
   * as it was on entering.
   */
  private ByteBuffer status(ThreadEntry thread, int signal) {
    Map<Register, Long> earlier =
        new Unwinder(memory.code(), memory).beforeLoader(thread::get).orElse(Map.of());
    ToLongFunction<Register> value =
        register -> earlier.getOrDefault(register, thread.get(register));
    ByteBuffer status = buffer(336).putInt(0, signal).putShort(12, (short) signal);
    status.putInt(32, lwpOf(thread)).putInt(36, process.info().parentPid()).position(112);
    GENERAL.forEach(register -> status.putLong(value.applyAsLong(register)));
    status.putLong(-1); // orig_rax: not in a Linux syscall
    status
        .putLong(value.applyAsLong(Register.RIP))
        .putLong(USER_CS)
        .putLong(value.applyAsLong(Register.RFLAGS));
    status.putLong(value.applyAsLong(Register.RSP)).putLong(USER_SS);
    status
        .putLong(value.applyAsLong(Register.FS_BASE))
        .putLong(value.applyAsLong(Register.GS_BASE));
    return status.putInt(328, 1); // pr_fpvalid
  }

  /**
   * The thread's id, or under glibc the one that glibc has for it, by which GDB matches the two. A
   * symbol describes that field with three numbers, of which the last is its offset.
   */
  private int lwpOf(ThreadEntry thread) {
    try {
      return memory
          .code()
          .symbol("_thread_db_pthread_tid")
          .map(field -> memory.number(field.address() + 2 * Integer.BYTES, Integer.BYTES))
          .map(offset -> (int) memory.number(thread.get(Register.FS_BASE) + offset, Integer.BYTES))
          .filter(id -> id > 0)
          .orElse(thread.id());
    } catch (IndexOutOfBoundsException unmapped) {
      return thread.id();
    }
  }

  /** Takes the whole capacity of {@code contents}, which is a multiple of four. */
  private void note(int type, ByteBuffer contents) throws IOException {
    ByteBuffer note = buffer(3 * Integer.BYTES + OWNER.length + contents.capacity());
    note.putInt(OWNER_BYTES)
        .putInt(contents.capacity())
        .putInt(type)
        .put(OWNER)
        .put(contents.clear());
    output.write(position, note.flip());
    position += note.limit();
  }

  private static ByteBuffer buffer(int bytes) {
    return ByteBuffer.allocate(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }
}
