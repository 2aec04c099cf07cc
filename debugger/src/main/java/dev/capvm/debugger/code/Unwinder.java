package dev.capvm.debugger.code;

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

import com.github.icedland.iced.x86.Instruction;
import dev.capvm.kernel.memory.Pager;
import dev.capvm.machine.CpuContext;
import dev.capvm.machine.Permissions;
import dev.capvm.machine.Register;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** Walks a thread's stack: by {@code .eh_frame}, and by frame pointers where that says nothing. */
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
    CallFrames.Row row =
        info.callFrames().rowAt(innermost ? pc : pc - 1).orElseGet(() -> guess(pc, innermost));
    long frameAddress = registers[row.base] + row.offset;
    if (row.isOutermost || !row.saved.containsKey(PC) || frameAddress <= registers[STACK_POINTER]) {
      return false;
    }
    for (Map.Entry<Integer, Long> slot : row.saved.entrySet()) {
      byte[] word = memory.peek(frameAddress + slot.getValue(), Long.BYTES);
      if (word.length < Long.BYTES) {
        return false;
      }
      registers[slot.getKey()] = ByteBuffer.wrap(word).order(ByteOrder.LITTLE_ENDIAN).getLong();
    }
    registers[STACK_POINTER] = frameAddress;
    return memory.allows(registers[PC] - 1, 1, Permissions.EXECUTE);
  }

  /** Trusts RBP, except where the code shows that it is still, or again, the caller's. */
  private CallFrames.Row guess(long pc, boolean innermost) {
    CallFrames.Row row = new CallFrames.Row();
    row.saved.put(PC, -8L);
    Prologue stage = innermost ? stageAt(pc) : Prologue.COMPLETE;
    row.base = stage == Prologue.COMPLETE ? FRAME_POINTER : STACK_POINTER;
    row.offset = stage == Prologue.NOTHING_PUSHED ? 8 : 16;
    if (stage != Prologue.NOTHING_PUSHED) {
      row.saved.put(FRAME_POINTER, -16L);
    }
    return row;
  }

  private enum Prologue {
    NOTHING_PUSHED,
    FRAME_POINTER_PUSHED,
    COMPLETE
  }

  private Prologue stageAt(long pc) {
    if (!memory.allows(pc, 1, Permissions.EXECUTE) || textAt(pc).equals("ret")) {
      return Prologue.NOTHING_PUSHED; // The first is a call through a wild pointer.
    }
    long at = info.symbols().at(pc).map(Symbols.Symbol::address).orElse(0L);
    if (at == 0) {
      return Prologue.COMPLETE;
    }
    // gcc mixes other instructions into a prologue, and leaves it out of a leaf.
    Prologue stage = Prologue.NOTHING_PUSHED;
    for (int i = 0; i < 256 && at < pc; i++, at = decode(at).getNextIP()) {
      String text = textAt(at);
      if (text.equals("mov rbp, rsp")) {
        return Prologue.COMPLETE;
      } else if (text.equals("push rbp")) {
        stage = Prologue.FRAME_POINTER_PUSHED;
      }
    }
    return stage;
  }

  private String textAt(long address) {
    return Disassembler.format(decode(address));
  }

  private Instruction decode(long address) {
    return Disassembler.decode(memory.peek(address, Disassembler.MAX_INSTRUCTION_BYTES), address);
  }
}
