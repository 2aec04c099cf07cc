package dev.capvm.machine.differential;

import static dev.capvm.machine.differential.CpuSnapshot.COMPLETED;
import static dev.capvm.machine.differential.CpuSnapshot.ERROR_CODE;
import static dev.capvm.machine.differential.CpuSnapshot.FAULT_ADDRESS;
import static dev.capvm.machine.differential.CpuSnapshot.FETCHING;
import static dev.capvm.machine.differential.CpuSnapshot.GENERAL_PROTECTION;
import static dev.capvm.machine.differential.CpuSnapshot.PAGE_FAULT;
import static dev.capvm.machine.differential.CpuSnapshot.RFLAGS;
import static dev.capvm.machine.differential.CpuSnapshot.RIP;
import static dev.capvm.machine.differential.CpuSnapshot.VECTOR;
import static dev.capvm.machine.differential.CpuSnapshot.WRITING;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/**
 * The host's own processor, in a child process that can do nothing but answer.
 *
 * <p>It is sent the page of code and the page of constants, and then answers each snapshot with the
 * snapshot at the next trap.
 */
final class HostCpu implements AutoCloseable {
  /** So many snapshots fit in a pipe, so that neither side can wait for the other to read. */
  static final int BATCH = 6;

  private static final int STACK_FAULT = 12;
  private static final long RESUME_FLAG = 1 << 16;

  private final Process process;
  private final Set<String> features;

  HostCpu(Path folder, byte[] code, byte[] constants) throws IOException {
    try (Stream<String> lines = Files.lines(Path.of("/proc/cpuinfo"))) {
      String flags = lines.filter(line -> line.startsWith("flags")).findFirst().orElseThrow();
      features = Set.copyOf(List.of(flags.split("\\s+")));
    }
    process = new ProcessBuilder(compile(folder).toString()).start();
    process.getOutputStream().write(code);
    process.getOutputStream().write(constants);
  }

  /** Whether the host has an extension, by its name in /proc/cpuinfo. */
  boolean has(String feature) {
    return features.contains(feature);
  }

  /** Starts on a snapshot. At most {@link #BATCH} may be under way. */
  void send(CpuSnapshot start) throws IOException {
    process.getOutputStream().write(start.bytes);
    process.getOutputStream().flush();
  }

  CpuSnapshot receive() throws IOException {
    byte[] bytes = new byte[CpuSnapshot.BYTES];
    if (process.getInputStream().readNBytes(bytes, 0, bytes.length) < bytes.length) {
      throw new IOException("host-cpu ended with status " + process.onExit().join().exitValue());
    }
    CpuSnapshot end = new CpuSnapshot(bytes);
    putInOurTerms(end);
    return end;
  }

  /** Says the same as the host does, in the way that a {@code Trap} says it. */
  private static void putInOurTerms(CpuSnapshot end) {
    long address = end.word(FAULT_ADDRESS);
    // A host with five levels of page tables takes more addresses for canonical.
    boolean beyond = end.vector() == PAGE_FAULT && !CpuSnapshot.isCanonical(address);
    if (beyond || end.vector() == STACK_FAULT) {
      end.buffer.putLong(VECTOR, GENERAL_PROTECTION);
    }
    if (end.vector() == COMPLETED) {
      end.buffer.putLong(RIP, end.word(RIP) - 1);
    }
    boolean paging = end.vector() == PAGE_FAULT;
    end.buffer.putLong(ERROR_CODE, paging ? end.word(ERROR_CODE) & (WRITING | FETCHING) : 0);
    end.buffer.putLong(FAULT_ADDRESS, paging ? address : 0);
    end.buffer.putLong(RFLAGS, end.word(RFLAGS) & ~RESUME_FLAG);
  }

  private static Path compile(Path folder) throws IOException {
    Path source = folder.resolve("host-cpu.c");
    Path program = folder.resolve("host-cpu");
    try (InputStream in = HostCpu.class.getResourceAsStream("host-cpu.c")) {
      Files.write(source, in.readAllBytes());
    }
    List<String> command = new ArrayList<>(List.of("gcc", "-O1", "-Wall", "-Wextra", "-Werror"));
    command.addAll(List.of("-fPIE", "-static-pie", "-nostdlib", "-ffreestanding"));
    command.addAll(List.of("-fno-stack-protector", "-mno-red-zone", "-mgeneral-regs-only"));
    command.addAll(List.of("-DCODE=" + CpuSnapshot.CODE, "-DSLOT=" + CpuSnapshot.SLOT));
    command.addAll(List.of("-DDATA=" + CpuSnapshot.DATA, "-DFS_BASE=" + CpuSnapshot.FS_BASE));
    command.addAll(List.of("-DGS_BASE=" + CpuSnapshot.GS_BASE));
    command.addAll(List.of(source.toString(), "-o", program.toString()));
    Process gcc = new ProcessBuilder(command).redirectErrorStream(true).start();
    String output = new String(gcc.getInputStream().readAllBytes(), UTF_8);
    if (gcc.onExit().join().exitValue() != 0) {
      throw new IOException("gcc failed:\n" + output);
    }
    return program;
  }

  @Override
  public void close() {
    process.destroyForcibly().onExit().join();
  }
}
