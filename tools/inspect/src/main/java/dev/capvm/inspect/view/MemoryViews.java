package dev.capvm.inspect.view;

import static dev.capvm.machine.Ram.PAGE_SHIFT;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.snapshot.Mapping;
import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.snapshot.ProcessMemory;
import dev.capvm.kernel.memory.FramePool;
import dev.capvm.machine.PageTable;
import dev.capvm.machine.Permissions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;

/** Areas, their contents, and the page tables behind them. */
final class MemoryViews {
  private static final int DEFAULT_READ_BYTES = 64;
  private static final int MAX_READ_BYTES = 16 << 20;
  private static final int LINE_BYTES = 16;
  private static final List<String> LEVEL_NAMES = List.of("pml4", "pdpt", "pd", "pt");

  private MemoryViews() {}

  static Rows maps(Query query) throws ViewException {
    return Rows.of(
        query.processesWithMemory(0),
        process -> {
          ProcessMemory memory = new ProcessMemory(query.snapshot(), process);
          return memory.mappings().stream()
              .map(
                  mapping -> {
                    long resident = memory.residentPages(mapping);
                    String source = ViewText.source(query.snapshot(), mapping);
                    return areaRow(new Row().add("pid", process.pid()), mapping)
                        .data("resident_pages", resident)
                        .cell("resident", ViewText.size(resident << PAGE_SHIFT))
                        .data("source", source)
                        .data("offset", Text.hex(mapping.offset()))
                        .cell(
                            "source",
                            source == null
                                ? ""
                                : mapping.kind() == Mapping.Kind.IMAGE
                                    ? source
                                    : source + " +" + Text.hex(mapping.offset()));
                  });
        });
  }

  private static Row areaRow(Row row, Mapping mapping) {
    return row.hex("start", mapping.start())
        .hex("end", mapping.end())
        .data("bytes", mapping.size())
        .cell("size", ViewText.size(mapping.size()))
        .add("access", Permissions.format(mapping.permissions()))
        .add("backing", ViewText.of(mapping.kind()));
  }

  static Rows suspicious(Query query) {
    return Rows.of(
        query.snapshot().processes(),
        process ->
            query.snapshot().mappings(process).stream()
                .filter(mapping -> !suspicions(mapping).isEmpty())
                .map(
                    mapping ->
                        areaRow(
                                new Row()
                                    .add("pid", process.pid())
                                    .add("name", process.info().name()),
                                mapping)
                            .add("reasons", suspicions(mapping))));
  }

  private static List<String> suspicions(Mapping mapping) {
    List<String> reasons = new ArrayList<>();
    if (mapping.allows(Permissions.EXECUTE | Permissions.WRITE)) {
      reasons.add("writable and executable");
    }
    if (mapping.allows(Permissions.EXECUTE) && !mapping.hasFile()) {
      reasons.add("anonymous and executable");
    }
    return reasons;
  }

  static Rows read(Query query) throws ViewException {
    ProcessEntry process = query.processWithMemory(0);
    long address = query.address(1, process);
    int length = query.has(2) ? query.number(2, "length", MAX_READ_BYTES) : DEFAULT_READ_BYTES;
    byte[] bytes = new ProcessMemory(query.snapshot(), process).read(address, length);
    if (bytes.length == 0 || (bytes.length < length && query.has(2))) {
      throw new ViewException(
          Text.hex(address + bytes.length) + " is not mapped in " + query.label(process.pid()),
          bytes.length == 0
              ? "list the areas with: maps " + process.pid()
              : "only " + bytes.length + " bytes can be read from " + Text.hex(address));
    }
    return sink -> {
      for (int at = 0; at < bytes.length; at += LINE_BYTES) {
        byte[] line = Arrays.copyOfRange(bytes, at, Math.min(bytes.length, at + LINE_BYTES));
        sink.accept(
            new Row()
                .hex("address", address + at)
                .data("hex", HexFormat.of().formatHex(line))
                .cell("hex", HexFormat.ofDelimiter(" ").formatHex(line))
                .add("text", printable(line)));
      }
    };
  }

  private static String printable(byte[] bytes) {
    StringBuilder text = new StringBuilder();
    for (byte value : bytes) {
      text.append(value >= ' ' && value <= '~' ? (char) value : '.');
    }
    return text.toString();
  }

  static Rows translate(Query query) throws ViewException {
    ProcessEntry process = query.processWithMemory(0);
    long address = query.address(1, process);
    ProcessMemory memory = new ProcessMemory(query.snapshot(), process);
    Row row = new Row().add("pid", process.pid()).hex("address", address);
    List<Row> steps = new ArrayList<>();
    for (ProcessMemory.Step step : memory.walk(address)) {
      String level = LEVEL_NAMES.get(steps.size());
      String table = Text.hex(FramePool.addressOf(step.table()));
      row.cell(
          level,
          "entry %s of the table at %s = %s"
              .formatted(step.index(), table, Text.hex(step.entry())));
      steps.add(
          new Row()
              .data("level", level)
              .data("table", table)
              .data("index", step.index())
              .hex("entry", step.entry()));
    }
    long entry = memory.entry(address);
    Optional<Mapping> area = memory.mappingAt(address);
    return Rows.of(
        List.of(
            row.data("walk", steps)
                .add("physical", ViewText.physical(entry, address))
                .add(
                    "page_access",
                    entry == 0 ? null : Permissions.format(PageTable.permissionsOf(entry)))
                .add(
                    "area_access",
                    area.map(mapping -> Permissions.format(mapping.permissions())).orElse(null))
                .add("backing", area.map(mapping -> ViewText.of(mapping.kind())).orElse(null))
                .add("state", area.map(mapping -> stateOf(mapping, entry)).orElse("unmapped"))));
  }

  private static String stateOf(Mapping mapping, long entry) {
    if (entry == 0) {
      return "not resident";
    }
    boolean heldBack =
        mapping.allows(Permissions.WRITE)
            && (PageTable.permissionsOf(entry) & Permissions.WRITE) == 0;
    return heldBack && mapping.kind() != Mapping.Kind.SHARED ? "copy-on-write" : "resident";
  }
}
