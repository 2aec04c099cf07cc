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
import dev.capvm.machine.Permissions;
import dev.capvm.machine.Register;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/**
 * Walks a thread's stack: by {@code .eh_frame}, and by reading the code where that says nothing.
 */
public final class Unwinder {
  private static final List<Register> BY_DWARF_NUMBER =
      List.of(RAX, RDX, RCX, RBX, RSI, RDI, RBP, RSP, R8, R9, R10, R11, R12, R13, R14, R15, RIP);
  private static final int FRAME_POINTER = BY_DWARF_NUMBER.indexOf(RBP);
  private static final int STACK_POINTER = BY_DWARF_NUMBER.indexOf(RSP);
  private static final int PC = BY_DWARF_NUMBER.indexOf(RIP);

  /** Where a function is, or will go on, and its stack pointer there. */
  public record Frame(long pc, long stackPointer) {}

  private final DebugInfo info;
  private final Pager memory;

  public Unwinder(DebugInfo info, Pager memory) {
    this.info = info;
    this.memory = memory;
  }

  /** At most {@code limit} frames, innermost first. */
  public List<Frame> frames(CpuContext context, int limit) {
    long[] registers = BY_DWARF_NUMBER.stream().mapToLong(context::get).toArray();
    List<Frame> frames = new ArrayList<>();
    do {
      frames.add(new Frame(registers[PC], registers[STACK_POINTER]));
    } while (frames.size() < limit && unwind(registers, frames.size() == 1));
    return frames;
  }

  /** Turns a function's registers into its caller's. False if there is no plausible caller. */
  private boolean unwind(long[] registers, boolean innermost) {
    long pc = registers[PC];
    // A call that never returns may be its function's last instruction.
    long inside = innermost ? pc : pc - 1;
    CallFrames.Row row = info.callFrames().rowAt(inside).orElseGet(() -> guess(pc, inside));
    if (row.isOutermost || !(row.saved.containsKey(PC) || row.moved.containsKey(PC))) {
      return false;
    }
    long[] own = registers.clone();
    long frameAddress = own[row.base] + row.offset;
    registers[STACK_POINTER] = frameAddress;
    row.moved.forEach((register, holder) -> registers[register] = own[holder]);
    for (Map.Entry<Integer, Long> slot : row.saved.entrySet()) {
      byte[] word = memory.peek(frameAddress + slot.getValue(), Long.BYTES);
      if (word.length < Long.BYTES) {
        return false;
      }
      registers[slot.getKey()] = ByteBuffer.wrap(word).order(ByteOrder.LITTLE_ENDIAN).getLong();
    }
    return frameAddress >= own[STACK_POINTER]
        && memory.allows(registers[PC] - 1, 1, Permissions.EXECUTE);
  }

  private CallFrames.Row guess(long pc, long inside) {
    Prologue prologue =
        !memory.allows(inside, 1, Permissions.EXECUTE)
            ? Prologue.AT_ENTRY // A call through a wild pointer.
            : info.symbols()
                .at(inside)
                .map(function -> Prologue.at(pc, function.address(), memory))
                .orElse(Prologue.WITH_FRAME_POINTER);
    CallFrames.Row row = new CallFrames.Row();
    // Only code that starts a thread, such as musl's __clone, pops more than it has pushed.
    row.isOutermost = prologue.framed() == 0 && prologue.depth() < Prologue.AT_ENTRY.depth();
    row.base = prologue.framed() != 0 ? FRAME_POINTER : STACK_POINTER;
    row.offset = prologue.framed() != 0 ? prologue.framed() : prologue.depth();
    row.saved.put(PC, -8L);
    if (prologue.saved() != 0) {
      row.saved.put(FRAME_POINTER, -prologue.saved());
    }
    return row;
  }
}
