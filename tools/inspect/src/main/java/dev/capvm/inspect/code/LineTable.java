package dev.capvm.inspect.code;

import dev.capvm.common.text.Text;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** A program's {@code .debug_line}, in DWARF 2 to 5: which source line each instruction is from. */
public final class LineTable {
  private static final int MAX_ROWS = 1 << 20;
  private static final int MAX_FILES = 1 << 16;
  private static final int CONTENT_PATH = 1;

  /** A line of a file. The name has no folder, and is safe to print. */
  public record Line(String file, int number) {
    @Override
    public String toString() {
      return file + ":" + number;
    }
  }

  /** A row of the table. Its line is null at the end of a run of code. */
  private record Row(long address, @Nullable Line line, boolean isStatement) {}

  private final List<Row> rows = new ArrayList<>();
  private final NavigableMap<Long, Row> byAddress = new TreeMap<>();
  private final DwarfReader names;
  private final long base;
  private int unspentFiles = MAX_FILES;

  /** Reads the section as far as it is sound. {@code names} is {@code .debug_line_str}. */
  LineTable(ByteBuffer section, ByteBuffer names, long base) {
    this.names = new DwarfReader(names);
    this.base = base;
    try {
      for (DwarfReader all = new DwarfReader(section); all.hasMore(); ) {
        new Unit(all.take(all.u32())).run();
      }
    } catch (RuntimeException damaged) {
      // The rest of the program has symbols alone.
    }
    // Where one run of code ends, the next may start.
    rows.forEach(
        row -> byAddress.merge(row.address, row, (old, next) -> prefers(next, old) ? next : old));
  }

  private static boolean prefers(Row next, Row old) {
    return next.line != null && (old.line == null || next.isStatement || !old.isStatement);
  }

  public Optional<Line> at(long address) {
    return Optional.ofNullable(byAddress.floorEntry(address)).map(entry -> entry.getValue().line);
  }

  /** Where statements of a line start, in order of address. */
  public List<Long> addressesOf(Line line) {
    return rows.stream()
        .filter(row -> row.isStatement && line.equals(row.line))
        .map(Row::address)
        .sorted()
        .toList();
  }

  /** The line program of one compilation unit, and the registers of the machine that runs it. */
  private final class Unit {
    private final DwarfReader code;
    private final boolean statementByDefault;
    private final int lineBase;
    private final int lineRange;
    private final int[] operandCounts;
    private final List<String> files = new ArrayList<>();

    private long address;
    private int file;
    private int line;
    private boolean isStatement;

    /** The linker leaves code that it has dropped at address zero. */
    private boolean isDropped;

    Unit(DwarfReader unit) {
      int version = unit.u16();
      unit.take(version >= 5 ? 2 : 0);
      DwarfReader header = unit.take(unit.u32());
      header.take(version >= 4 ? 2 : 1);
      code = unit;
      statementByDefault = header.u8() != 0;
      lineBase = (byte) header.u8();
      lineRange = header.u8();
      operandCounts = new int[header.u8()];
      for (int i = 1; i < operandCounts.length; i++) {
        operandCounts[i] = header.u8();
      }
      if (version >= 5) {
        readTable(header); // The folders.
        files.clear();
        readTable(header);
      } else {
        readOldTables(header);
      }
      reset();
    }

    private void readTable(DwarfReader header) {
      long[] format = new long[2 * header.u8()];
      Arrays.setAll(format, i -> header.uleb());
      for (long count = header.uleb(); count > 0; count--) {
        String path = "";
        for (int i = 0; i < format.length; i += 2) {
          String value = readForm(header, (int) format[i + 1]);
          path = format[i] == CONTENT_PATH ? value : path;
        }
        addFile(path);
      }
    }

    private String readForm(DwarfReader header, int form) {
      switch (form) {
        case 0x08 -> {
          return header.text();
        }
        case 0x1f -> {
          return names.at(header.u32()).text();
        }
        case 0x0f -> header.uleb();
        case 0x0b -> header.u8();
        case 0x05 -> header.u16();
        case 0x1e -> header.take(16);
        default -> throw new IllegalArgumentException("unsupported DW_FORM");
      }
      return "";
    }

    private void readOldTables(DwarfReader header) {
      while (!header.text().isEmpty()) {
        // A folder.
      }
      addFile(""); // Files count from 1.
      for (String path = header.text(); !path.isEmpty(); path = header.text()) {
        addFile(path);
        header.uleb();
        header.uleb();
        header.uleb();
      }
    }

    private void addFile(String path) {
      if (--unspentFiles < 0) {
        throw new IllegalArgumentException("too many files");
      }
      int start = Math.max(path.lastIndexOf('/') + 1, path.length() - 255);
      files.add(Text.safe(path.substring(start)));
    }

    private void reset() {
      address = 0;
      file = 1;
      line = 1;
      isStatement = statementByDefault;
    }

    void run() {
      while (code.hasMore() && rows.size() < MAX_ROWS) {
        int opcode = code.u8();
        int special = opcode - operandCounts.length;
        if (special >= 0) {
          address += special / lineRange;
          line += lineBase + special % lineRange;
          emit(new Line(files.get(file), line));
        } else {
          standard(opcode);
        }
      }
    }

    private void standard(int opcode) {
      switch (opcode) {
        case 0 -> extended(code.take(code.uleb()));
        case 1 -> emit(new Line(files.get(file), line));
        case 2 -> address += code.uleb();
        case 3 -> line += (int) code.sleb();
        case 4 -> file = (int) code.uleb();
        case 6 -> isStatement = !isStatement;
        case 8 -> address += (255 - operandCounts.length) / lineRange;
        case 9 -> address += code.u16();
        default -> {
          for (int i = 0; i < operandCounts[opcode]; i++) {
            code.uleb();
          }
        }
      }
    }

    private void extended(DwarfReader instruction) {
      int opcode = instruction.u8();
      if (opcode == 1) {
        // A last row of no length says nothing, and would hide the end.
        while (!rows.isEmpty() && rows.get(rows.size() - 1).address == base + address) {
          rows.remove(rows.size() - 1);
        }
        emit(null);
        reset();
      } else if (opcode == 2) {
        address = instruction.u64();
        isDropped = address == 0;
      }
    }

    private void emit(@Nullable Line source) {
      if (!isDropped) {
        rows.add(new Row(base + address, source, isStatement));
      }
    }
  }
}
