package dev.capvm.inspect.code;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;

/** A program's {@code .eh_frame}: for each instruction, where the caller's registers are. */
final class CallFrames {
  private static final int MAX_REMEMBERED = 64;
  private static final int PC_RELATIVE = 0x10;

  /** DWARF numbers the integer registers from 0 to 15, and the return address 16. */
  static final int REGISTERS = 17;

  /** How to unwind from one instruction. */
  static final class Row {
    /** The canonical frame address, which is RSP before the call, is this register plus offset. */
    int base;

    long offset;

    /** Where registers are saved, from that address. The others still have the caller's values. */
    final Map<Integer, Long> saved = new HashMap<>();

    /** Registers whose value is in another register, unless they have been saved since. */
    final Map<Integer, Integer> moved = new HashMap<>();

    /** Start-up code says so by leaving its return address undefined. */
    boolean isOutermost;

    Row copy() {
      Row copy = new Row();
      copy.base = base;
      copy.offset = offset;
      copy.saved.putAll(saved);
      copy.moved.putAll(moved);
      copy.isOutermost = isOutermost;
      return copy;
    }
  }

  /** What functions have in common: a CIE. */
  private record Common(
      long codeFactor, long dataFactor, int encoding, boolean augmented, DwarfReader program) {}

  /** One function: an FDE. */
  private record Entry(long end, Common common, DwarfReader program) {}

  private final NavigableMap<Long, Entry> entries = new TreeMap<>();

  /** Reads the section that is loaded at {@code address}, as far as it is sound. */
  CallFrames(ByteBuffer section, long address) {
    DwarfReader all = new DwarfReader(section);
    Map<Long, Common> commons = new HashMap<>();
    try {
      while (all.hasMore()) {
        long start = all.position();
        DwarfReader record = all.take(all.u32());
        long back = record.u32();
        if (back == 0) {
          commons.put(start, readCommon(record));
        } else {
          Common common = Objects.requireNonNull(commons.get(start + 4 - back));
          readEntry(record, common, address + start + 4);
        }
      }
    } catch (RuntimeException endOrDamage) {
      // The terminator ends up here too. Functions with no entry are unwound by their code.
    }
  }

  private static Common readCommon(DwarfReader record) {
    int version = record.u8();
    String augmentation = record.text();
    long codeFactor = record.uleb();
    long dataFactor = record.sleb();
    long returnColumn = version == 1 ? record.u8() : record.uleb();
    if (returnColumn != REGISTERS - 1) {
      throw new IllegalArgumentException("not x86-64");
    }
    int encoding = 0;
    boolean augmented = augmentation.startsWith("z");
    if (augmented) {
      DwarfReader data = record.take(record.uleb());
      for (int i = 1; i < augmentation.length(); i++) {
        switch (augmentation.charAt(i)) {
          case 'R' -> encoding = data.u8();
          case 'L' -> data.u8();
          case 'P' -> pointer(data, data.u8());
          default -> {}
        }
      }
    }
    return new Common(codeFactor, dataFactor, encoding, augmented, record);
  }

  private void readEntry(DwarfReader record, Common common, long address) {
    long origin = (common.encoding & PC_RELATIVE) != 0 ? address + record.position() : 0;
    long start = origin + pointer(record, common.encoding);
    long size = pointer(record, common.encoding);
    if (common.augmented) {
      record.take(record.uleb());
    }
    entries.put(start, new Entry(start + size, common, record));
  }

  private static long pointer(DwarfReader bytes, int encoding) {
    return switch (encoding & 0xf) {
      case 0x0, 0x4, 0xc -> bytes.u64();
      case 0x1 -> bytes.uleb();
      case 0x2 -> bytes.u16();
      case 0x3 -> bytes.u32();
      case 0x9 -> bytes.sleb();
      case 0xa -> (short) bytes.u16();
      case 0xb -> (int) bytes.u32();
      default -> throw new IllegalArgumentException("unknown pointer encoding");
    };
  }

  /** Empty where there is no entry, or one that needs a DWARF expression. */
  Optional<Row> rowAt(long pc) {
    Map.Entry<Long, Entry> found = entries.floorEntry(pc);
    if (found == null || pc >= found.getValue().end) {
      return Optional.empty();
    }
    Entry entry = found.getValue();
    try {
      Row initial = run(entry.common, entry.common.program, new Row(), Long.MAX_VALUE);
      return Optional.of(run(entry.common, entry.program, initial, pc - found.getKey()))
          .filter(row -> row.base >= 0 && row.base < REGISTERS);
    } catch (RuntimeException unsupported) {
      return Optional.empty();
    }
  }

  /** Interprets DW_CFA instructions until they pass an offset into the function. */
  private static Row run(Common common, DwarfReader program, Row initial, long target) {
    DwarfReader code = program.at(program.position());
    Deque<Row> remembered = new ArrayDeque<>();
    Row row = initial.copy();
    for (long at = 0; at <= target && code.hasMore() && remembered.size() < MAX_REMEMBERED; ) {
      int opcode = code.u8();
      int operand = opcode & 0x3f;
      switch (opcode < 0x40 ? opcode : opcode & 0xc0) {
        case 0x00 -> {} // nop
        case 0x40 -> at += operand * common.codeFactor; // advance_loc
        case 0x02 -> at += code.u8() * common.codeFactor;
        case 0x03 -> at += code.u16() * common.codeFactor;
        case 0x04 -> at += code.u32() * common.codeFactor;
        case 0x80 -> save(row, operand, code.uleb() * common.dataFactor); // offset
        case 0x05 -> save(row, code.uleb(), code.uleb() * common.dataFactor);
        case 0x11 -> save(row, code.uleb(), code.sleb() * common.dataFactor);
        case 0xc0 -> restore(row, initial, operand); // restore
        case 0x06 -> restore(row, initial, (int) code.uleb());
        case 0x07 -> row.isOutermost |= code.uleb() == REGISTERS - 1; // undefined
        case 0x08 -> row.saved.remove((int) code.uleb()); // same_value
        case 0x09 -> row.moved.put(register(code), register(code));
        case 0x0a -> remembered.push(row.copy());
        case 0x0b -> row = remembered.pop();
        case 0x0c -> { // def_cfa
          row.base = (int) code.uleb();
          row.offset = code.uleb();
        }
        case 0x0d -> row.base = (int) code.uleb();
        case 0x0e -> row.offset = code.uleb();
        case 0x13 -> row.offset = code.sleb() * common.dataFactor;
        case 0x2e -> code.uleb(); // GNU_args_size
        default -> throw new IllegalArgumentException("unsupported DW_CFA instruction");
      }
    }
    return row;
  }

  private static int register(DwarfReader code) {
    return Objects.checkIndex((int) code.uleb(), REGISTERS);
  }

  private static void save(Row row, long register, long offset) {
    if (register >= 0 && register < REGISTERS) {
      row.saved.put((int) register, offset);
    }
  }

  private static void restore(Row row, Row initial, int register) {
    row.saved.compute(register, (key, present) -> initial.saved.get(key));
  }
}
