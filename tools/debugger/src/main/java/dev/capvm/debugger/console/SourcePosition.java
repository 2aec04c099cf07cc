package dev.capvm.debugger.console;

import dev.capvm.inspect.code.Backtrace;
import dev.capvm.inspect.code.LineTable.Place;
import dev.capvm.inspect.code.ProcessCode;
import java.util.ArrayList;
import java.util.List;

/**
 * Where an instruction lies in the user's source: a line of a function, then a line of each
 * function that is inlined there, outermost first. Inlined code of a library counts as the line
 * that calls it.
 *
 * @param levels empty if the instruction is not the user's
 */
record SourcePosition(List<Level> levels) {
  record Level(String function, Place place) {}

  static SourcePosition of(ProcessCode code, long address) {
    List<Level> levels = new ArrayList<>();
    for (Backtrace.Frame frame : Backtrace.framesAt(code, address)) {
      if (frame.isUsers()) {
        levels.add(0, new Level(frame.function().orElse("??"), frame.place().orElseThrow()));
      }
    }
    return new SourcePosition(List.copyOf(levels));
  }

  boolean isUsers() {
    return !levels.isEmpty();
  }

  Level innermost() {
    return levels.get(levels.size() - 1);
  }

  /** This as it looks to a step over calls from {@code origin}, which enters no inlined one. */
  SourcePosition seenFrom(SourcePosition origin) {
    int last = 0;
    while (last < Math.min(levels.size(), origin.levels.size()) - 1
        && levels.get(last).equals(origin.levels.get(last))) {
      last++;
    }
    return new SourcePosition(levels.subList(0, Math.min(last + 1, levels.size())));
  }

  /** Whether {@code other} is this line, or lies in a call that is inlined on it. */
  boolean contains(SourcePosition other) {
    return levels.size() <= other.levels.size()
        && levels.equals(other.levels.subList(0, levels.size()));
  }
}
