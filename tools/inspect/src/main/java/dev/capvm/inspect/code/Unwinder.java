package dev.capvm.inspect.code;

import static dev.capvm.machine.Register.R10;
import static dev.capvm.machine.Register.R11;
import static dev.capvm.machine.Register.R12;
import static dev.capvm.machine.Register.R13;
import static dev.capvm.machine.Register.R14;
import static dev.capvm.machine.Register.R15;
import static dev.capvm.machine.Register.R8;
import static dev.capvm.machine.Register.R9;
import static dev.capvm.machine.Register.RAX;
import static dev.capvm.machine.Register.RBP;
import static dev.capvm.machine.Register.RBX;
import static dev.capvm.machine.Register.RCX;
import static dev.capvm.machine.Register.RDI;
import static dev.capvm.machine.Register.RDX;
import static dev.capvm.machine.Register.RIP;
import static dev.capvm.machine.Register.RSI;
import static dev.capvm.machine.Register.RSP;

import dev.capvm.kernel.memory.Pager;
import dev.capvm.machine.CpuContext;
import dev.capvm.machine.Register;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.LongPredicate;
import java.util.function.ToLongFunction;

/** Walks a thread's stack: by the unwind tables, and by reading the code where they say nothing. */
public final class Unwinder {
  private static final List<Register> BY_DWARF_NUMBER =
      List.of(RAX, RDX, RCX, RBX, RSI, RDI, RBP, RSP, R8, R9, R10, R11, R12, R13, R14, R15, RIP);
  private static final int FRAME_POINTER = BY_DWARF_NUMBER.indexOf(RBP);
  private static final int STACK_POINTER = BY_DWARF_NUMBER.indexOf(RSP);
  private static final int PC = BY_DWARF_NUMBER.indexOf(RIP);

  // Deep recursion repeats a few cheap steps, and can be followed to its end. A hostile stack of
  // costly steps cannot. The unit is one cheap step.
  private static final int MAX_EFFORT = 1 << 20;
  private static final int EFFORT_OF_A_LOOKUP = 2048;
  private static final int EFFORT_OF_EXPRESSIONS = 256;

  /** The code to which a signal handler returns: the syscall {@code rt_sigreturn}. */
  private static final byte[] SIGNAL_RETURN = HexFormat.of().parseHex("48c7c00f0000000f05");

  /** Where a function is, or will go on, and its stack pointer there. */
  public record Frame(long pc, long stackPointer) {}

  /**
   * A frame, with what it takes to name it.
   *
   * @param isCalling whether its pc is a return address, which may belong to the next line or
   *     function, and not the very instruction that was stopped
   * @param isSignalFrame whether it is the code that enters or leaves a handler
   */
  record Activation(Frame frame, boolean isCalling, boolean isSignalFrame) {
    long inside() {
      return isCalling ? frame.pc - 1 : frame.pc;
    }
  }

  private final ProcessCode code;
  private final GuestMemory memory;

  public Unwinder(ProcessCode code, Pager memory) {
    this(code, GuestMemory.of(memory));
  }

  public Unwinder(ProcessCode code, GuestMemory memory) {
    this.code = code;
    this.memory = memory;
  }

  /** At most {@code limit} frames, innermost first. Inlined functions have none. */
  public List<Frame> frames(CpuContext context, int limit) {
    return walk(context::get, limit).stream().map(Activation::frame).toList();
  }

  /**
   * The registers that a thread had when it last ran code of its own program or libraries: those
   * that Linux would show for a thread in a syscall. Empty if it is not in the loader's code.
   */
  public Optional<Map<Register, Long>> beforeLoader(ToLongFunction<Register> context) {
    long[] registers = BY_DWARF_NUMBER.stream().mapToLong(context).toArray();
    LongPredicate isOutside = pc -> code.objectAt(pc).isPresent();
    if (!code.hasLoader() || code.image().symbols().sectionAt(registers[PC]).isEmpty()) {
      return Optional.empty();
    }
    walk(registers, Backtrace.MAX_FRAMES, isOutside);
    Map<Register, Long> found = new EnumMap<>(Register.class);
    BY_DWARF_NUMBER.forEach(each -> found.put(each, registers[BY_DWARF_NUMBER.indexOf(each)]));
    return Optional.of(found).filter(all -> isOutside.test(registers[PC]));
  }

  List<Activation> walk(ToLongFunction<Register> context, int limit) {
    return walk(BY_DWARF_NUMBER.stream().mapToLong(context).toArray(), limit, pc -> false);
  }

  /** Leaves the registers as they are in the last frame. */
  private List<Activation> walk(long[] registers, int limit, LongPredicate isLast) {
    List<Activation> frames = new ArrayList<>();
    Map<Long, CallFrames.Row> rows = new HashMap<>();
    CallFrames.Row row;
    boolean isCalling = false;
    int effort = 0;
    do {
      long pc = registers[PC];
      long inside = isCalling ? pc - 1 : pc;
      effort += rows.containsKey(inside) ? 0 : EFFORT_OF_A_LOOKUP;
      row =
          rows.computeIfAbsent(
              inside, at -> code.at(at).callFrames().rowAt(at).orElseGet(() -> guess(pc, at)));
      effort += row.hasExpressions ? EFFORT_OF_EXPRESSIONS : 1;
      boolean isReturn = row.isSignalFrame && isSignalReturn(pc);
      Frame frame = new Frame(pc, registers[STACK_POINTER]);
      frames.add(new Activation(frame, isCalling && !isReturn, isReturn));
      isCalling = !row.isSignalFrame || followsSyscall(row, registers);
    } while (frames.size() < limit
        && effort < MAX_EFFORT
        && !isLast.test(registers[PC])
        && unwind(row, registers));
    return frames;
  }

  private boolean isSignalReturn(long pc) {
    return Arrays.equals(memory.read(pc, SIGNAL_RETURN.length), SIGNAL_RETURN);
  }

  /** A syscall that is the last instruction of its function is like a call that never returns. */
  private boolean followsSyscall(CallFrames.Row row, long[] registers) {
    long[] caller = registers.clone();
    return unwind(row, caller)
        && Arrays.equals(memory.read(caller[PC] - 2, 2), new byte[] {0x0f, 0x05});
  }

  /** Turns a function's registers into its caller's. False if there is no plausible caller. */
  private boolean unwind(CallFrames.Row row, long[] registers) {
    if (!row.rules.containsKey((long) PC)) {
      return false;
    }
    long[] own = registers.clone();
    try {
      long frameAddress = row.frameAddress(own, memory);
      registers[STACK_POINTER] = frameAddress;
      row.rules.forEach(
          (register, rule) ->
              registers[register.intValue()] = rule.apply(frameAddress, own, memory));
    } catch (RuntimeException unmappedOrDamaged) {
      return false;
    }
    // A handler may have a stack of its own, and what it interrupted may be a wild jump.
    return !Arrays.equals(own, registers)
        && (row.isSignalFrame
            || (registers[STACK_POINTER] >= own[STACK_POINTER]
                && memory.isExecutable(registers[PC] - 1)));
  }

  private CallFrames.Row guess(long pc, long inside) {
    if (isSignalReturn(pc)) {
      return oldSignalFrame();
    }
    Prologue prologue =
        !memory.isExecutable(inside)
            ? Prologue.AT_ENTRY // A call through a wild pointer.
            : code.symbolAt(inside)
                .map(function -> Prologue.at(pc, function.address(), memory))
                .orElse(Prologue.WITH_FRAME_POINTER);
    CallFrames.Row row = new CallFrames.Row();
    row.base = prologue.framed() != 0 ? FRAME_POINTER : STACK_POINTER;
    row.offset = prologue.framed() != 0 ? prologue.framed() : prologue.depth();
    // Only code that starts a thread, such as musl's __clone, pops more than it has pushed.
    if (prologue.framed() != 0 || prologue.depth() >= Prologue.AT_ENTRY.depth()) {
      row.set(PC, CallFrames.Rule.savedAt(-8));
    }
    if (prologue.saved() != 0) {
      row.set(FRAME_POINTER, CallFrames.Rule.savedAt(-prologue.saved()));
    }
    return row;
  }

  /** The libc layer of release 0.1 has no table for its signal frame, which ends with these. */
  private static CallFrames.Row oldSignalFrame() {
    CallFrames.Row row = new CallFrames.Row();
    row.isSignalFrame = true;
    row.base = STACK_POINTER;
    row.offset = 384;
    row.set(FRAME_POINTER, CallFrames.Rule.savedAt(-64));
    row.set(PC, CallFrames.Rule.savedAt(-16));
    row.set(STACK_POINTER, CallFrames.Rule.savedAt(-8));
    return row;
  }
}
