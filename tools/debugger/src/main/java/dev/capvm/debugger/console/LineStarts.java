package dev.capvm.debugger.console;

import com.github.icedland.iced.x86.Instruction;
import com.github.icedland.iced.x86.Mnemonic;
import dev.capvm.inspect.code.Disassembler;
import dev.capvm.inspect.code.GuestMemory;
import dev.capvm.inspect.code.ProcessCode;
import dev.capvm.inspect.code.Symbols.Symbol;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.UnaryOperator;

/**
 * The places in one function where control comes to a line from another. A line may have several
 * statements, and steps stop only at the first, so that they stop at the same places both ways.
 */
final class LineStarts {
  private static final int MAX_INSTRUCTIONS = 1 << 17;

  private final Map<Long, SourcePosition> statements = new LinkedHashMap<>();

  /** For each statement that is jumped to, where the jumps are. */
  private final Map<Long, List<SourcePosition>> jumpsTo = new HashMap<>();

  private final List<Long> callees = new ArrayList<>();

  LineStarts(ProcessCode code, Symbol function, GuestMemory memory) {
    long end = function.address() + function.size();
    for (long address : code.at(function.address()).lines().statements(function.address(), end)) {
      statements.put(address, SourcePosition.of(code, address));
    }
    long at = function.address();
    for (int i = 0; i < MAX_INSTRUCTIONS && at < end && !statements.isEmpty(); i++) {
      Instruction instruction =
          Disassembler.decode(memory.read(at, Disassembler.MAX_INSTRUCTION_BYTES), at);
      long target = instruction.getNearBranchTarget();
      if (instruction.getMnemonic() != Mnemonic.CALL && statements.containsKey(target)) {
        jumpsTo.computeIfAbsent(target, key -> new ArrayList<>()).add(SourcePosition.of(code, at));
      } else if (target != 0 && (target < function.address() || target >= end)) {
        callees.add(target);
      }
      at += Math.max(1, instruction.getLength());
    }
  }

  /** Each start with its position, where {@code view} says which positions count as one line. */
  Map<Long, SourcePosition> starts(UnaryOperator<SourcePosition> view) {
    Map<Long, SourcePosition> starts = new LinkedHashMap<>();
    SourcePosition previous = null;
    for (Map.Entry<Long, SourcePosition> statement : statements.entrySet()) {
      SourcePosition here = view.apply(statement.getValue());
      List<SourcePosition> jumps = jumpsTo.getOrDefault(statement.getKey(), List.of());
      if (here.isUsers()
          && (!here.equals(previous) || !jumps.stream().map(view).allMatch(here::equals))) {
        starts.put(statement.getKey(), here);
      }
      previous = here;
    }
    return starts;
  }

  /** The addresses outside the function that it calls or jumps to by name. */
  List<Long> callees() {
    return callees;
  }
}
