package dev.capvm.debugger.gdb;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.common.elf.ElfObject;
import dev.capvm.common.text.Text;
import dev.capvm.debugger.engine.Point;
import dev.capvm.inspect.code.AuxiliaryVector;
import dev.capvm.inspect.code.DebugInfoCache;
import dev.capvm.inspect.code.MappedObject;
import dev.capvm.inspect.code.ProcessCode;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.elf.ElfImage;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.memory.Program;
import dev.capvm.kernel.memory.StoredFile;
import dev.capvm.kernel.process.GuestProcess;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A process as GDB knows it. It stays on as a ghost while the process does not exist, because GDB
 * lets go of an inferior only by stopping, and a move either way may bring the process back.
 */
final class Inferior {
  final int pid;
  private final String name;
  private final DebugInfoCache programs;
  private final Program program;

  /** The file that GDB reads, which for a Linux program is not the one that the kernel loaded. */
  final StoredFile file;

  /** Its code when GDB last asked, which a ghost keeps. */
  private ProcessCode code;

  final long startTime;

  /** GDB's breakpoints and watchpoints, by the text of their packets. */
  final Map<String, Point> points = new LinkedHashMap<>();

  /** How it ended, if the run has been there. */
  @Nullable ExitStatus status;

  /** GDB has read its PIE but not moved it, which it does only on attaching and at an exec. */
  boolean awaitsRelocation;

  Inferior(GuestProcess process, DebugInfoCache programs) {
    this.programs = programs;
    file = process.space().executable().file();
    code = programs.of(process);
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
        && Arrays.equals(actual.file().bytes(), program.file().bytes())
        && (!code.hasLoader() || process.space().executable().file().equals(file));
  }

  /** Whether GDB has anything to move, or to look for, once it has read the program. */
  boolean isRelocated() {
    return program.base() != 0;
  }

  private ProcessCode code(Kernel kernel) {
    GuestProcess process = in(kernel);
    if (process != null && describes(process) && !Inferiors.isLoading(programs.of(process))) {
      code = programs.of(process);
    }
    return code;
  }

  /** Memory, as far as it is mapped. A ghost has its program's, so that breakpoints can be set. */
  byte[] read(Kernel kernel, long address, int length) {
    GuestProcess process = in(kernel);
    if (process != null) {
      return process.space().pager().peek(address, length);
    }
    MappedObject object = code.objectAt(address).orElse(null);
    if (object != null) {
      return object.elf().read(address - object.base(), length);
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

  byte[] auxiliaryVector() {
    return AuxiliaryVector.of(code, program.base() + program.elf().entry());
  }

  /** How far below the thread pointer the program's own thread-local variables start. */
  Optional<Long> threadLocalBytes() {
    return ElfObject.read(file.bytes()).flatMap(ElfObject::threadLocalBytes);
  }

  /**
   * The libraries, in place of the dynamic linker's own list. That lacks the loader, without whose
   * tables GDB could not unwind a thread that is in a syscall.
   */
  byte[] libraryList(Kernel kernel) {
    List<MappedObject> libraries = new ArrayList<>(code(kernel).libraries());
    if (code.hasLoader()) {
      byte[] loader = program.file().bytes();
      ElfObject.read(loader)
          .map(elf -> new MappedObject(program.file().name(), loader, elf, program.base()))
          .ifPresent(libraries::add);
    }
    StringBuilder xml = new StringBuilder("<library-list-svr4 version=\"1.0\">");
    for (MappedObject library : libraries) {
      long dynamic = library.base() + library.elf().dynamicAddress();
      xml.append(
          "<library name=\"%s\" lm=\"0x%x\" l_addr=\"0x%x\" l_ld=\"0x%x\" lmid=\"0x0\"/>"
              .formatted(
                  Inferiors.escape(Text.safe(library.path())), dynamic, library.base(), dynamic));
    }
    return xml.append("</library-list-svr4>").toString().getBytes(UTF_8);
  }
}
