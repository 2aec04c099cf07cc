package dev.capvm.inspect.code;

import dev.capvm.inspect.code.DebugEntries.Entry;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.IntPredicate;

/** Where the compiler has put the body of a function in place of a call to it. */
final class InlinedCalls {
  private static final int MAX_RANGES = 1 << 20;
  private static final int MAX_NAMES = 1 << 17;
  private static final int MAX_NESTING = 64;

  private static final int TAG_INLINED_SUBROUTINE = 0x1d;
  private static final int LOW_PC = 0x11;
  private static final int HIGH_PC = 0x12;
  private static final int ABSTRACT_ORIGIN = 0x31;
  private static final int ENTRY_PC = 0x52;
  private static final int RANGES = 0x55;
  private static final int CALL_FILE = 0x58;
  private static final int CALL_LINE = 0x59;
  private static final int RNGLISTS_BASE = 0x74;

  /**
   * One inlined call.
   *
   * @param entry the address at which it is taken to start
   * @param depth greater than that of any call that it lies in
   * @param site the line that made the call
   */
  record Call(String function, long entry, int depth, Optional<LineTable.Place> site) {}

  private record Range(long start, long end) {}

  private record Piece(Range range, Call call) {}

  private final List<Piece> pieces = new ArrayList<>();

  /** The furthest end of each piece and of all before it, so that a search knows when to stop. */
  private final long[] reach;

  private final Map<List<Object>, String> namesByOrigin = new HashMap<>();
  private final Map<String, List<Long>> entriesByName = new HashMap<>();
  private final LineTable lines;
  private final long base;
  private int unspentRanges = MAX_RANGES;

  InlinedCalls(DebugEntries entries, LineTable lines, long base) {
    this.lines = lines;
    this.base = base;
    entries.forEach(
        (entry, depth) -> {
          if (entry.tag() == TAG_INLINED_SUBROUTINE) {
            add(entry, depth);
          }
        });
    pieces.sort(Comparator.comparingLong(piece -> piece.range.start));
    reach = pieces.stream().mapToLong(piece -> piece.range.end).toArray();
    for (int i = 1; i < reach.length; i++) {
      reach[i] = Math.max(reach[i], reach[i - 1]);
    }
  }

  private void add(Entry entry, int depth) {
    List<Range> ranges = rangesOf(entry);
    if (ranges.isEmpty()) {
      return;
    }
    // The entry that the compiler names may lie in an empty range, where no frame would show it.
    long named = base + entry.number(ENTRY_PC, 0);
    boolean isInside = ranges.stream().anyMatch(range -> range.start <= named && named < range.end);
    long file = entry.number(CALL_FILE, -1);
    Call call =
        new Call(
            nameOf(entry),
            isInside ? named : ranges.get(0).start,
            depth,
            lines.place(entry.unit.lineTable(), file, entry.number(CALL_LINE, 0)));
    ranges.forEach(range -> pieces.add(new Piece(range, call)));
    entriesByName.computeIfAbsent(call.function, name -> new ArrayList<>()).add(call.entry);
  }

  private String nameOf(Entry entry) {
    Objects.checkIndex(namesByOrigin.size(), MAX_NAMES);
    return namesByOrigin.computeIfAbsent(
        List.of(entry.unit, entry.number(ABSTRACT_ORIGIN, 0)),
        origin -> Names.readable(entry.linkageName().or(entry::name).orElse("??")));
  }

  private List<Range> rangesOf(Entry entry) {
    List<Range> ranges = new ArrayList<>();
    DebugEntries.Unit unit = entry.unit;
    long offset = entry.number(RANGES, -1);
    if (offset < 0) {
      long low = entry.number(LOW_PC, 0);
      boolean isAddress =
          entry.form(HIGH_PC) == Forms.ADDR || Forms.isAddressIndex(entry.form(HIGH_PC));
      add(ranges, low, low, entry.number(HIGH_PC, 0) + (isAddress ? 0 : low));
    } else if (unit.version < 5) {
      readOldList(unit.section(".debug_ranges").at(offset), unit, ranges);
    } else {
      if (entry.form(RANGES) == Forms.RNGLISTX) {
        long table = unit.root.number(RNGLISTS_BASE, 0);
        offset = table + unit.indexedOffset(".debug_rnglists", table, offset);
      }
      readList(unit.section(".debug_rnglists").at(offset), unit, ranges);
    }
    return ranges;
  }

  private void readOldList(DwarfReader in, DebugEntries.Unit unit, List<Range> ranges) {
    long origin = unit.root.number(LOW_PC, 0);
    for (long start = in.u64(), end = in.u64();
        start != 0 || end != 0;
        start = in.u64(), end = in.u64()) {
      origin = start == -1 ? end : origin;
      add(ranges, start == -1 ? 0 : origin + start, origin + start, origin + end);
    }
  }

  /** Interprets DW_RLE entries. */
  private void readList(DwarfReader in, DebugEntries.Unit unit, List<Range> ranges) {
    long origin = unit.root.number(LOW_PC, 0);
    for (int kind = in.u8(); kind != 0; kind = in.u8()) {
      long start =
          switch (kind) {
            case 1, 2, 3 -> unit.indexedAddress(in.uleb());
            case 4 -> origin + in.uleb();
            default -> in.u64();
          };
      long end =
          switch (kind) {
            case 1, 5 -> start;
            case 2 -> unit.indexedAddress(in.uleb());
            case 3, 7 -> start + in.uleb();
            case 4 -> origin + in.uleb();
            default -> in.u64();
          };
      origin = kind == 1 || kind == 5 ? start : origin;
      add(ranges, kind == 4 ? origin : start, start, end);
    }
  }

  /** The linker sets to 0 or -1 the {@code anchor} from which dropped code is measured. */
  private void add(List<Range> ranges, long anchor, long start, long end) {
    Objects.checkIndex(unspentRanges--, Integer.MAX_VALUE);
    if (anchor > 0 && start < end) {
      ranges.add(new Range(base + start, base + end));
    }
  }

  /** The calls that an instruction lies in, innermost first. */
  List<Call> at(long address) {
    int first = firstWhere(i -> reach[i] > address);
    int end = firstWhere(i -> pieces.get(i).range.start > address);
    return pieces.subList(Math.min(first, end), end).stream()
        .filter(piece -> address < piece.range.end)
        .limit(MAX_NESTING)
        .map(Piece::call)
        .sorted(Comparator.comparingInt(Call::depth).reversed())
        .toList();
  }

  /** The first index from which a condition holds of all pieces, by binary search. */
  private int firstWhere(IntPredicate condition) {
    int low = 0;
    for (int high = pieces.size(); low < high; ) {
      int middle = (low + high) >>> 1;
      if (condition.test(middle)) {
        high = middle;
      } else {
        low = middle + 1;
      }
    }
    return low;
  }

  Set<String> functions() {
    return new TreeSet<>(entriesByName.keySet());
  }

  /** Where each inlined copy of a function starts. */
  List<Long> entriesOf(String function) {
    return entriesByName.getOrDefault(function, List.of());
  }
}
