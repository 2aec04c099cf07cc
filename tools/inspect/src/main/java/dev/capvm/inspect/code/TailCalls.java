package dev.capvm.inspect.code;

import com.github.icedland.iced.x86.Instruction;
import com.github.icedland.iced.x86.Mnemonic;
import dev.capvm.inspect.code.Symbols.Symbol;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * Finds the functions that have left no frame, because they ended by jumping to the next. If a
 * caller called F and the frame below it is G's, then F led to G. Where the code has just one chain
 * of jumps from F to G, that is the way it went.
 */
final class TailCalls {
  private static final int CALL_BYTES = 5;
  private static final int MAX_CHAIN = 4;
  private static final int MAX_STEPS = 1 << 16;

  /** A jump out of a function. {@code next} is the address after it. */
  private record Jump(long next, long target) {}

  private final ProcessCode code;
  private final GuestMemory memory;
  private final Map<Long, List<Jump>> jumpsByFunction = new HashMap<>();
  private int unspentSteps = MAX_STEPS;

  TailCalls(ProcessCode code, GuestMemory memory) {
    this.code = code;
    this.memory = memory;
  }

  /** The address after each jump between a call and the function that is running, latest first. */
  List<Long> between(long returnAddress, long running) {
    long at = returnAddress - CALL_BYTES;
    Instruction call = Disassembler.decode(memory.read(at, CALL_BYTES), at);
    Optional<Symbol> goal = code.symbolAt(running);
    if (call.getMnemonic() != Mnemonic.CALL || call.getLength() != CALL_BYTES || goal.isEmpty()) {
      return List.of();
    }
    List<List<Long>> chains = new ArrayList<>();
    search(call.getNearBranchTarget(), goal.get(), List.of(), chains);
    return chains.size() == 1 && unspentSteps > 0 ? chains.get(0) : List.of();
  }

  private void search(long from, Symbol goal, List<Long> chain, List<List<Long>> chains) {
    Symbol function = code.symbolAt(from).orElse(null);
    if (goal.equals(function)) {
      chains.add(chain);
    } else if (function != null && chain.size() < MAX_CHAIN && --unspentSteps > 0) {
      for (Jump jump : jumpsByFunction.computeIfAbsent(function.address(), at -> read(function))) {
        List<Long> longer = new ArrayList<>(chain);
        longer.add(0, jump.next);
        search(jump.target, goal, longer, chains);
      }
    }
  }

  private List<Jump> read(Symbol function) {
    List<Jump> jumps = new ArrayList<>();
    for (long at = function.address(); function.covers(at) && --unspentSteps > 0; ) {
      Instruction instruction =
          Disassembler.decode(memory.read(at, Disassembler.MAX_INSTRUCTION_BYTES), at);
      at += Math.max(1, instruction.getLength());
      long target = instruction.getNearBranchTarget();
      // The rarely run part of a function has a symbol of its own, but shares the frame.
      if (instruction.getMnemonic() != Mnemonic.CALL
          && !function.covers(target)
          && code.symbolAt(target)
              .filter(s -> s.address() == target && !s.isColdPart())
              .isPresent()) {
        jumps.add(new Jump(at, target));
      }
    }
    return jumps;
  }
}
