package dev.capvm.inspect.view;

import dev.capvm.inspect.snapshot.CapEntry;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Folds the capabilities of a table that differ only in numbers into one row, with their count. */
final class CapGroups {
  /** Fewer are listed one by one. */
  static final int LEAST = 10;

  /** Past this many kinds in one table, further kinds are not counted, to bound the memory. */
  private static final int MAX_KINDS = 1 << 14;

  private static final Pattern NUMBER = Pattern.compile("\\d+");

  private static final class Group {
    final int firstSlot;

    /** The cells that all members share, with numbers left out of those that they do not. */
    final Map<String, String> cells;

    int lastSlot;
    int count;

    Group(CapEntry first, Row row) {
      firstSlot = first.slot();
      cells = row.cells();
    }

    void add(CapEntry cap, Row row) {
      count++;
      lastSlot = cap.slot();
      cells.replaceAll(
          (key, text) -> text.equals(row.cells().get(key)) ? text : withoutNumbers(text));
    }

    Row row() {
      Row row = new Row();
      row.cells().putAll(cells);
      return row.cell("slot", count + " in " + firstSlot + "-" + lastSlot);
    }
  }

  private CapGroups() {}

  /**
   * Goes through the table twice, so that it need not be kept. A group stands at its first slot.
   */
  static Stream<Row> rows(Supplier<Stream<CapEntry>> table, Function<CapEntry, Row> rowOf) {
    Map<List<String>, Group> groups = new HashMap<>();
    table
        .get()
        .forEachOrdered(
            cap -> {
              Row row = rowOf.apply(cap);
              Group group =
                  groups.computeIfAbsent(
                      kindOf(cap, row),
                      kind -> groups.size() < MAX_KINDS ? new Group(cap, row) : null);
              if (group != null) {
                group.add(cap, row);
              }
            });
    return table
        .get()
        .flatMap(
            cap -> {
              Row row = rowOf.apply(cap);
              Group group = groups.get(kindOf(cap, row));
              if (group == null || group.count < LEAST) {
                return Stream.of(row);
              }
              return cap.slot() == group.firstSlot ? Stream.of(group.row()) : Stream.empty();
            });
  }

  private static List<String> kindOf(CapEntry cap, Row row) {
    List<String> kind = new ArrayList<>(List.of(Long.toString(cap.interfaceId())));
    row.cells().values().forEach(text -> kind.add(withoutNumbers(text)));
    return kind;
  }

  static String withoutNumbers(String text) {
    return NUMBER.matcher(text).replaceAll("*");
  }
}
