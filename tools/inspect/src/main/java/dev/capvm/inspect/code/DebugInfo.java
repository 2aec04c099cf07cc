package dev.capvm.inspect.code;

import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The symbols, source lines and call frames of a loaded program. The larger tables are read when
 * first needed.
 */
public final class DebugInfo {
  private final Symbols symbols;
  private final long base;
  private @Nullable CallFrames callFrames;
  private @Nullable LineTable lines;

  /** Reads an ELF file that is loaded {@code base} above where it was linked. */
  public DebugInfo(byte[] file, long base) {
    this.symbols = new Symbols(file, base);
    this.base = base;
  }

  public Symbols symbols() {
    return symbols;
  }

  public LineTable lines() {
    if (lines == null) {
      lines =
          new LineTable(symbols.contents(".debug_line"), symbols.contents(".debug_line_str"), base);
    }
    return lines;
  }

  CallFrames callFrames() {
    if (callFrames == null) {
      long address = symbols.section(".eh_frame").map(Symbols.Symbol::address).orElse(0L);
      callFrames = new CallFrames(symbols.contents(".eh_frame"), address);
    }
    return callFrames;
  }

  /** Where a line starts in each function that has it, as inlining may make several. */
  public List<Long> addressesOf(LineTable.Line line) {
    Set<Optional<Symbols.Symbol>> seen = new HashSet<>();
    return lines().addressesOf(line).stream().filter(at -> seen.add(symbols.at(at))).toList();
  }
}
