package dev.capvm.inspect.code;

import dev.capvm.common.text.Text;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.LongFunction;
import java.util.function.ObjLongConsumer;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** A program's {@code .debug_line}, in DWARF 2 to 5: which source line each instruction is from. */
public final class LineTable {
  private static final int MAX_ROWS = 1 << 20;
  private static final int MAX_FILES = 1 << 16;
  private static final int MAX_PATH_CHARS = 1024;
  private static final int CONTENT_PATH = 1;
  private static final int CONTENT_FOLDER = 2;

  /** A line of a file. The name has no folder, and is safe to print. */
  public record Line(String file, int number) {
    @Override
    public String toString() {
      return file + ":" + number;
    }
  }

  /**
   * A source file.
   *
   * @param name without its folder, and safe to print
   * @param path as the compiler saw it, and not safe to print
   * @param isLibrary whether it belongs to capvm's SDK, a generated stub or a language's library
   */
  public record SourceFile(String name, String path, boolean isLibrary) {}

  private static final Pattern LIBRARY =
      Pattern.compile(
          "\\.capnp\\.h$|(^|/)include/capvm/|^userland/(runtime/|libc/layer/|libc/call_main)|^gcc/"
              + "|^/usr/(include|lib)/|^/rustc/|/([rS]?crt1\\.c|crt_arch\\.h|crt[in]\\.s)$");

  /** A line, with the whole path of its file. */
  public record Place(SourceFile file, int number) {
    public Line line() {
      return new Line(file.name, number);
    }

    @Override
    public String toString() {
      return line().toString();
    }
  }

  /** A row of the table. Its place is null at the end of a run of code. */
  private record Row(long address, @Nullable Place place, boolean isStatement) {}

  private final List<Row> rows = new ArrayList<>();
  private final NavigableMap<Long, Row> byAddress = new TreeMap<>();
  private final Map<Long, List<SourceFile>> filesByUnit = new HashMap<>();
  private final Map<Long, Place> lastAtAddress = new HashMap<>();
  private final DwarfReader lineStrings;
  private final DwarfReader strings;
  private final long base;
  private int unspentFiles = MAX_FILES;

  /**
   * Reads the section as far as it is sound.
   *
   * @param folders the folder in which the unit at an offset was compiled, which DWARF before
   *     version 5 keeps in another section
   */
  LineTable(SectionContents sections, LongFunction<String> folders, long base) {
    this.lineStrings = sections.reader(".debug_line_str");
    this.strings = sections.reader(".debug_str");
    this.base = base;
    try {
      for (DwarfReader all = sections.reader(".debug_line"); all.hasMore(); ) {
        long offset = all.position();
        Unit unit = new Unit(all.takeUnit(), () -> folders.apply(offset));
        filesByUnit.put(offset, unit.files);
        unit.run();
      }
    } catch (RuntimeException damaged) {
      sections.complain(".debug_line is damaged or too large");
    }
    // Where one run of code ends, the next may start.
    rows.forEach(
        row -> byAddress.merge(row.address, row, (old, next) -> prefers(next, old) ? next : old));
    for (Row row : rows) {
      if (row.place != null && row.place.number > 0) {
        lastAtAddress.put(row.address, row.place);
      }
    }
  }

  /**
   * The line of a call. An inlined accessor of a library often leaves a statement with no code just
   * where the user's call starts, and that must not hide the user's line.
   */
  Optional<Place> placeOfCall(long address) {
    return placeAt(address)
        .map(
            place ->
                place.file.isLibrary
                    ? lastAtAddress.getOrDefault(byAddress.floorKey(address), place)
                    : place);
  }

  private static boolean prefers(Row next, Row old) {
    return next.place != null && (old.place == null || next.isStatement || !old.isStatement);
  }

  public Optional<Line> at(long address) {
    return placeAt(address).map(Place::line);
  }

  /** Empty also for line 0, by which a compiler marks code that belongs to no one line. */
  public Optional<Place> placeAt(long address) {
    return Optional.ofNullable(byAddress.floorEntry(address))
        .map(entry -> entry.getValue().place)
        .filter(place -> place.number > 0);
  }

  /** Where statements of a line start, in order of address. */
  public List<Long> addressesOf(Line line) {
    return rows.stream()
        .filter(row -> row.isStatement && row.place != null && line.equals(row.place.line()))
        .map(Row::address)
        .sorted()
        .toList();
  }

  /** Where statements start, from one address up to another. */
  public List<Long> statements(long from, long to) {
    return byAddress.subMap(from, Math.max(from, to)).values().stream()
        .filter(row -> row.isStatement && row.place != null && row.place.number > 0)
        .map(Row::address)
        .toList();
  }

  /** Whether any code comes from a file that is no library's. */
  public boolean hasUsersLines() {
    return rows.stream().anyMatch(row -> row.place != null && !row.place.file.isLibrary);
  }

  /** A file of this name from which some code comes. */
  public Optional<SourceFile> fileNamed(String name) {
    return rows.stream()
        .map(Row::place)
        .filter(Objects::nonNull)
        .map(Place::file)
        .filter(file -> file.name.equals(name))
        .findFirst();
  }

  /** A line as {@code .debug_info} names it: by the offset of a unit, and its number for a file. */
  Optional<Place> place(long unit, long file, long line) {
    List<SourceFile> files = filesByUnit.getOrDefault(unit, List.of());
    return file >= 0 && file < files.size() && line > 0
        ? Optional.of(new Place(files.get((int) file), (int) line))
        : Optional.empty();
  }

  /** The line program of one compilation unit, and the registers of the machine that runs it. */
  private final class Unit {
    private final DwarfReader code;
    private final boolean statementByDefault;
    private final int lineBase;
    private final int lineRange;
    private final int[] operandCounts;
    private final List<String> folders = new ArrayList<>();
    private final List<SourceFile> files = new ArrayList<>();

    private long address;
    private int file;
    private int line;
    private boolean isStatement;

    /** The linker leaves code that it has dropped at address 0 or -1. */
    private boolean isDropped;

    Unit(DwarfReader unit, Supplier<String> compiledIn) {
      int version = unit.u16();
      unit.take(version >= 5 ? 2 : 0);
      DwarfReader header = unit.take(unit.offset());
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
        readTable(header, (path, unused) -> addFolder(path));
        readTable(header, this::addFile);
      } else {
        addFolder(compiledIn.get());
        readOldTables(header);
      }
      reset();
    }

    private void readTable(DwarfReader header, ObjLongConsumer<String> add) {
      long[] format = new long[2 * header.u8()];
      Arrays.setAll(format, i -> header.uleb());
      for (long count = header.uleb(); count > 0; count--) {
        String path = "";
        long folder = 0;
        for (int i = 0; i < format.length; i += 2) {
          int form = (int) format[i + 1];
          long value = Forms.read(header, form);
          if (format[i] == CONTENT_PATH) {
            DwarfReader holder =
                form == Forms.STRING ? header : form == Forms.STRP ? strings : lineStrings;
            path = holder.at(value).text();
          } else if (format[i] == CONTENT_FOLDER) {
            folder = value;
          }
        }
        add.accept(path, folder);
      }
    }

    private void readOldTables(DwarfReader header) {
      for (String path = header.text(); !path.isEmpty(); path = header.text()) {
        addFolder(path);
      }
      addFile("", 0); // Files count from 1.
      for (String path = header.text(); !path.isEmpty(); path = header.text()) {
        addFile(path, header.uleb());
        header.uleb();
        header.uleb();
      }
    }

    private void addFolder(String path) {
      folders.add(resolve(0, path));
    }

    private void addFile(String path, long folder) {
      int start = Math.max(path.lastIndexOf('/') + 1, path.length() - 255);
      String whole = resolve(folder, path);
      boolean isLibrary = LIBRARY.matcher(whole).find();
      files.add(new SourceFile(Text.safe(path.substring(start)), whole, isLibrary));
    }

    private String resolve(long folder, String path) {
      if (--unspentFiles < 0) {
        throw new IllegalArgumentException("too many files");
      }
      String parent = folder >= 0 && folder < folders.size() ? folders.get((int) folder) : "";
      String whole = path.startsWith("/") || parent.isEmpty() ? path : parent + "/" + path;
      return whole.length() <= MAX_PATH_CHARS ? whole : "";
    }

    private void reset() {
      address = 0;
      file = 1;
      line = 1;
      isStatement = statementByDefault;
    }

    void run() {
      while (code.hasMore()) {
        Objects.checkIndex(rows.size(), MAX_ROWS);
        int opcode = code.u8();
        int special = opcode - operandCounts.length;
        if (special >= 0) {
          address += special / lineRange;
          line += lineBase + special % lineRange;
          emit(new Place(files.get(file), line));
        } else {
          standard(opcode);
        }
      }
    }

    private void standard(int opcode) {
      switch (opcode) {
        case 0 -> extended(code.take(code.uleb()));
        case 1 -> emit(new Place(files.get(file), line));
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
        isDropped = address == 0 || address == -1;
      }
    }

    private void emit(@Nullable Place source) {
      if (!isDropped) {
        rows.add(new Row(base + address, source, isStatement));
      }
    }
  }
}
