package dev.capvm.inspect.code;

import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The symbols, source lines and call frames of a loaded program. Each table is read when first
 * needed.
 */
public final class DebugInfo {
  private final byte[] file;
  private final long base;
  private @Nullable Symbols symbols;
  private @Nullable CallFrames callFrames;
  private @Nullable LineTable lines;
  private @Nullable DebugEntries entries;
  private @Nullable InlinedCalls inlinedCalls;
  private @Nullable GlobalVariables globalVariables;
  private @Nullable SourceNames sourceNames;

  /** Reads an ELF file that is loaded {@code base} above where it was linked. */
  public DebugInfo(byte[] file, long base) {
    this.file = file;
    this.base = base;
  }

  public Symbols symbols() {
    if (symbols == null) {
      symbols = new Symbols(file, base);
    }
    return symbols;
  }

  public LineTable lines() {
    if (lines == null) {
      lines = new LineTable(symbols().contents(), unit -> entries().folderOf(unit), base);
    }
    return lines;
  }

  /** Why some of the tables that have been needed so far could not be read. */
  public Optional<String> problem() {
    return symbols == null ? Optional.empty() : symbols.contents().problem();
  }

  DebugEntries entries() {
    if (entries == null) {
      entries = new DebugEntries(symbols().contents());
    }
    return entries;
  }

  InlinedCalls inlinedCalls() {
    if (inlinedCalls == null) {
      inlinedCalls = new InlinedCalls(entries(), lines(), base);
    }
    return inlinedCalls;
  }

  GlobalVariables globalVariables() {
    if (globalVariables == null) {
      globalVariables = new GlobalVariables(entries(), base);
    }
    return globalVariables;
  }

  private SourceNames sourceNames() {
    if (sourceNames == null) {
      sourceNames = new SourceNames(symbols(), inlinedCalls(), globalVariables());
    }
    return sourceNames;
  }

  /** The functions and variables that a word names, as the program or as its source has it. */
  public List<Symbols.Symbol> symbolsNamed(String word) {
    return sourceNames().symbolsNamed(word);
  }

  /** Where each of those starts, and each inlined copy of a function of that name. */
  public List<Long> addressesOf(String word) {
    return sourceNames().addressesOf(word);
  }

  /** The names to offer a user, in order. */
  public Set<String> names() {
    return sourceNames().all();
  }

  /** Whether DWARF describes a variable there. A constant may lie among code. */
  public boolean isVariable(Symbols.Symbol symbol) {
    return globalVariables().at(symbol.address()).isPresent();
  }

  CallFrames callFrames() {
    if (callFrames == null) {
      long address = symbols().section(".eh_frame").map(Symbols.Symbol::address).orElse(0L);
      callFrames = new CallFrames(symbols().contents(), address, base);
    }
    return callFrames;
  }

  /** Where a line starts in each function that has it, and in each inlined copy of one. */
  public List<Long> addressesOf(LineTable.Line line) {
    Set<List<Object>> seen = new HashSet<>();
    return lines().addressesOf(line).stream()
        .filter(at -> seen.add(List.of(symbols().at(at), copiesWith(line, at))))
        .toList();
  }

  /** The inlined calls around an address, without those that this line itself makes. */
  private List<InlinedCalls.Call> copiesWith(LineTable.Line line, long address) {
    List<InlinedCalls.Call> calls = inlinedCalls().at(address);
    for (int i = calls.size() - 1; i >= 0; i--) {
      if (calls.get(i).site().map(LineTable.Place::line).equals(Optional.of(line))) {
        return calls.subList(i + 1, calls.size());
      }
    }
    return calls;
  }
}
