package dev.capvm.inspect.code;

import com.github.icedland.iced.x86.Instruction;
import com.github.icedland.iced.x86.Mnemonic;
import java.util.HashMap;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * What a function has done to the stack by some instruction, read from its code. That serves where
 * there is no unwind table, as in hand-written assembly and in the musl of programs from release
 * 0.1.
 *
 * @param depth how far RSP lies below the canonical frame address
 * @param saved how far below that address the caller's RBP is; zero if it is still in RBP
 * @param framed how far below it RBP points; zero if RBP is no frame pointer
 */
record Prologue(long depth, long saved, long framed) {
  static final Prologue AT_ENTRY = new Prologue(8, 0, 0);
  static final Prologue WITH_FRAME_POINTER = new Prologue(16, 16, 16);

  private static final int MAX_INSTRUCTIONS = 4096;
  private static final Pattern ADJUSTMENT = Pattern.compile("(add|sub) rsp, (0x\\p{XDigit}+|\\d)");

  /** Reads a function from its start up to {@code pc}, in order of address. */
  static Prologue at(long pc, long start, GuestMemory memory) {
    Map<Long, Prologue> atTargets = new HashMap<>();
    Prologue state = AT_ENTRY;
    Prologue body = state;
    long at = start;
    for (int i = 0; i < MAX_INSTRUCTIONS && at < pc; i++) {
      Instruction instruction =
          Disassembler.decode(memory.read(at, Disassembler.MAX_INSTRUCTION_BYTES), at);
      state = state.after(instruction);
      body = state.depth > body.depth || state.framed > body.framed ? state : body;
      at = instruction.getNextIP();
      int mnemonic = instruction.getMnemonic();
      if (mnemonic != Mnemonic.CALL) {
        atTargets.put(instruction.getNearBranchTarget(), state);
      }
      // Code that no earlier jump is known to reach most likely belongs to the body.
      boolean fallsThrough = mnemonic != Mnemonic.RET && mnemonic != Mnemonic.JMP;
      state = atTargets.getOrDefault(at, fallsThrough ? state : body);
    }
    return state;
  }

  private Prologue after(Instruction instruction) {
    String text = Disassembler.format(instruction);
    Matcher adjustment = ADJUSTMENT.matcher(text);
    if (adjustment.matches()) {
      long bytes = instruction.getImmediate(1);
      return new Prologue(text.startsWith("sub") ? depth + bytes : depth - bytes, saved, framed);
    } else if (text.equals("push rbp") && saved == 0) {
      return new Prologue(depth + 8, depth + 8, framed);
    } else if (text.equals("mov rbp, rsp") && depth == WITH_FRAME_POINTER.depth) {
      return new Prologue(depth, saved, depth);
    } else if ((text.equals("pop rbp") || text.equals("leave")) && saved != 0) {
      return new Prologue(saved - 8, 0, 0);
    } else if (text.startsWith("push") || text.startsWith("pop ")) {
      return new Prologue(depth - instruction.getStackPointerIncrement(), saved, framed);
    }
    return this;
  }
}
