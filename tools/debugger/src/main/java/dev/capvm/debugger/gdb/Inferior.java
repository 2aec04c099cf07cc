package dev.capvm.debugger.gdb;

import dev.capvm.common.text.Text;
import dev.capvm.debugger.engine.Point;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.elf.ElfImage;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.memory.Program;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.machine.Ram;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A process as GDB knows it. It stays on as a ghost while the process does not exist, because GDB
 * lets go of an inferior only by stopping, and a move either way may bring the process back.
 */
final class Inferior {
  private static final int AT_PAGESZ = 6;
  private static final int AT_ENTRY = 9;

  final int pid;
  private final String name;
  final Program program;
  final long startTime;

  /** GDB's breakpoints and watchpoints, by the text of their packets. */
  final Map<String, Point> points = new LinkedHashMap<>();

  /** How it ended, if the run has been there. */
  @Nullable ExitStatus status;

  /** GDB has read its PIE but not moved it, which it does only on attaching and at an exec. */
  boolean awaitsRelocation;

  Inferior(GuestProcess process) {
    pid = process.pid();
    name = Text.safe(process.info().name());
    program = process.space().program();
    startTime = process.info().startTime();
  }

  /** The process that has its pid, or null if it is a ghost. */
  @Nullable GuestProcess in(Kernel kernel) {
    GuestProcess process = kernel.processes().find(pid);
    return process != null && process.isAlive() ? process : null;
  }

  /** A later process may have taken over the pid of a ghost. */
  String nameIn(Kernel kernel) {
    GuestProcess process = in(kernel);
    return process == null ? name : Text.safe(process.info().name());
  }

  /** Whether a living process is this one, with the program that GDB has read. */
  boolean describes(GuestProcess process) {
    Program actual = process.space().program();
    return process.pid() == pid
        && actual.base() == program.base()
        && Arrays.equals(actual.file().bytes(), program.file().bytes());
  }

  /** Memory, as far as it is mapped. A ghost has its program's, so that breakpoints can be set. */
  byte[] read(Kernel kernel, long address, int length) {
    GuestProcess process = in(kernel);
    if (process != null) {
      return process.space().pager().peek(address, length);
    }
    long linked = address - program.base();
    for (ElfImage.Region region : program.elf().regions()) {
      if (region.start() <= linked && linked < region.end()) {
        byte[] bytes = new byte[(int) Math.min(length, region.end() - linked)];
        program.elf().read(program.base(), linked, bytes);
        return bytes;
      }
    }
    return new byte[0];
  }

  /** What Linux would give the process. GDB finds a PIE's load address from its entry point. */
  byte[] auxiliaryVector() {
    ByteBuffer vector = ByteBuffer.allocate(6 * Long.BYTES).order(ByteOrder.LITTLE_ENDIAN);
    vector.putLong(AT_PAGESZ).putLong(Ram.PAGE_SIZE);
    return vector.putLong(AT_ENTRY).putLong(program.base() + program.elf().entry()).array();
  }
}
