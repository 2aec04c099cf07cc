package dev.capvm.machine;

import static dev.capvm.machine.Permissions.EXECUTE;
import static dev.capvm.machine.Permissions.READ;
import static dev.capvm.machine.Permissions.WRITE;

import dev.capvm.machine.Assembler.Program;
import java.util.HexFormat;
import java.util.Map;

/** A program in its own address space, with a page of data and a page of stack. */
final class Guest {
  static final long CODE = 0x40_0000;
  static final long DATA = 0x60_0000;
  static final long STACK_TOP = 0x7fff_0000_0000L;
  static final int RW = READ | WRITE;
  static final int RX = READ | EXECUTE;
  static final int RWX = READ | WRITE | EXECUTE;

  static final Trap SYSCALL = new Trap.Syscall();
  static final Trap SLICE_END = new Trap.SliceEnd();

  final Cpu cpu;
  final Ram ram;
  final PageTable table;
  final CpuContext context;
  private final FramePool frames;
  private final Program program;

  Guest(Machine machine, FramePool frames, Program program) {
    this.frames = frames;
    this.program = program;
    cpu = machine.cpu();
    ram = machine.ram();
    table = machine.newPageTable(frames);
    context = new CpuContext(table);
    for (int offset = 0; offset < program.code().length; offset += Ram.PAGE_SIZE) {
      map(CODE + offset, RX);
    }
    write(CODE, program.code());
    map(DATA, RW);
    map(STACK_TOP - Ram.PAGE_SIZE, RW);
    context.set(Register.RIP, program.labels().getOrDefault("start", CODE));
    context.set(Register.RSP, STACK_TOP - 8);
  }

  static Program bytes(String hex) {
    return new Program(HexFormat.of().parseHex(hex.replace(" ", "")), Map.of());
  }

  static Trap exception(Trap.CpuException.Kind kind) {
    return new Trap.CpuException(kind);
  }

  Trap run() {
    return run(100_000_000);
  }

  Trap run(long budget) {
    return cpu.run(context, budget);
  }

  /** Runs, and answers every page fault with a fresh writable page. */
  Trap runPaged() {
    Trap trap = run();
    while (trap instanceof Trap.PageFault fault && table.entry(fault.address()) == 0) {
      map(fault.address(), RW);
      trap = run();
    }
    return trap;
  }

  long get(Register register) {
    return context.get(register);
  }

  long rip() {
    return get(Register.RIP);
  }

  long label(String name) {
    return program.labels().get(name);
  }

  int map(long va, int permissions) {
    int frame = frames.allocate();
    table.map(va, frame, permissions);
    return frame;
  }

  int frameAt(long va) {
    return PageTable.frameOf(table.entry(va));
  }

  long physical(long va) {
    return Ram.addressOf(frameAt(va)) + va % Ram.PAGE_SIZE;
  }

  long readLong(long va) {
    return ram.getLong(physical(va));
  }

  /** Reads whole pages. */
  byte[] read(long va, int length) {
    byte[] bytes = new byte[length];
    for (int done = 0; done < length; done += Ram.PAGE_SIZE) {
      ram.read(physical(va + done), bytes, done, Ram.PAGE_SIZE);
    }
    return bytes;
  }

  void write(long va, byte[] bytes) {
    for (int done = 0; done < bytes.length; ) {
      int length = (int) Math.min(bytes.length - done, Ram.PAGE_SIZE - (va + done) % Ram.PAGE_SIZE);
      ram.write(physical(va + done), bytes, done, length);
      done += length;
    }
  }

  void destroy() {
    table.unmap(0, PageTable.ADDRESS_LIMIT, frames::free);
    table.destroy();
  }
}
