package dev.capvm.inspect.code;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * A program's {@code .eh_frame} and {@code .debug_frame}: for each instruction, where the caller's
 * registers are.
 */
final class CallFrames {
  private static final int MAX_REMEMBERED = 64;
  private static final int MAX_RECORDS = 1 << 19;
  private static final int MAX_INSTRUCTIONS = 1 << 16;
  private static final int PC_RELATIVE = 0x10;

  /** DWARF numbers the integer registers from 0 to 15, and the return address 16. */
  static final int REGISTERS = 17;

  /** Computes one of the caller's registers. It throws if that needs unmapped memory. */
  interface Rule {
    long apply(long frameAddress, long[] registers, GuestMemory memory);

    static Rule savedAt(long offset) {
      return (frame, registers, memory) -> memory.number(frame + offset, Long.BYTES);
    }
  }

  /** How to unwind from one instruction. */
  static final class Row {
    /** The canonical frame address, which is RSP before the call, is this register plus offset. */
    int base;

    long offset;

    /** If there is one, it gives that address instead. */
    @Nullable DwarfReader expression;

    /**
     * Registers with no rule still have the caller's values. Start-up code says that it has no
     * caller by having no rule for the return address.
     */
    final Map<Long, Rule> rules = new HashMap<>();

    /** The caller made no call: it was interrupted, and its stack may lie anywhere. */
    boolean isSignalFrame;

    /** Whether any DWARF expression was met on the way to this row. */
    boolean hasExpressions;

    Row copy() {
      Row copy = new Row();
      copy.hasExpressions = hasExpressions;
      copy.base = base;
      copy.offset = offset;
      copy.expression = expression;
      copy.rules.putAll(rules);
      copy.isSignalFrame = isSignalFrame;
      return copy;
    }

    long frameAddress(long[] registers, GuestMemory memory) {
      return expression == null
          ? registers[base] + offset
          : DwarfExpression.evaluate(expression, 0, registers, memory);
    }

    void set(long register, @Nullable Rule rule) {
      if (register >= 0 && register < REGISTERS) {
        rules.compute(register, (key, old) -> rule);
      }
    }
  }

  /** What functions have in common: a CIE. */
  private record Common(
      long codeFactor, long dataFactor, int encoding, String augmentation, DwarfReader program) {}

  /** One function: an FDE. */
  private record Entry(long end, Common common, DwarfReader program) {}

  private final NavigableMap<Long, Entry> entries = new TreeMap<>();
  private final long base;

  /** Reads both sections as far as they are sound. {@code address} is that of {@code .eh_frame}. */
  CallFrames(SectionContents sections, long address, long base) {
    this.base = base;
    read(sections.reader(".debug_frame"), false, 0);
    read(sections.reader(".eh_frame"), true, address);
  }

  /** The sections differ in how a record says that it is a CIE, or else names its CIE. */
  private void read(DwarfReader all, boolean isLoaded, long address) {
    Map<Long, Common> commons = new HashMap<>();
    try {
      for (int i = 0; i < MAX_RECORDS && all.hasMore(); i++) {
        long start = all.position();
        DwarfReader record = all.takeUnit();
        long body = (long) all.position() - record.size();
        long id = isLoaded ? record.u32() : record.offset();
        if (isLoaded ? id == 0 : (int) id == -1) {
          commons.put(start, readCommon(record));
        } else {
          Common common = Objects.requireNonNull(commons.get(isLoaded ? body - id : id));
          readEntry(record, common, address + body);
        }
      }
    } catch (RuntimeException endOrDamage) {
      // The terminator ends up here too. Functions with no entry are unwound by their code.
    }
  }

  private static Common readCommon(DwarfReader record) {
    int version = record.u8();
    String augmentation = record.text();
    record.take(version >= 4 ? 2 : 0);
    long codeFactor = record.uleb();
    long dataFactor = record.sleb();
    long returnColumn = version == 1 ? record.u8() : record.uleb();
    if (returnColumn != REGISTERS - 1) {
      throw new IllegalArgumentException("not x86-64");
    }
    int encoding = 0;
    if (augmentation.startsWith("z")) {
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
    return new Common(codeFactor, dataFactor, encoding, augmentation, record);
  }

  private void readEntry(DwarfReader record, Common common, long address) {
    long origin = (common.encoding & PC_RELATIVE) != 0 ? address + record.position() : base;
    long start = origin + pointer(record, common.encoding);
    long size = pointer(record, common.encoding);
    if (common.augmentation.startsWith("z")) {
      record.take(record.uleb());
    }
    if (start != base) { // The linker leaves code that it has dropped at address zero.
      entries.put(start, new Entry(start + size, common, record));
    }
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

  /** Empty where there is no sound entry. */
  Optional<Row> rowAt(long pc) {
    Map.Entry<Long, Entry> found = entries.floorEntry(pc);
    if (found == null || pc >= found.getValue().end) {
      return Optional.empty();
    }
    Entry entry = found.getValue();
    try {
      Row initial = run(entry.common, entry.common.program, new Row(), Long.MAX_VALUE);
      initial.isSignalFrame = entry.common.augmentation.contains("S");
      return Optional.of(run(entry.common, entry.program, initial, pc - found.getKey()));
    } catch (RuntimeException damaged) {
      return Optional.empty();
    }
  }

  /** Interprets DW_CFA instructions until they pass an offset into the function. */
  private static Row run(Common common, DwarfReader program, Row initial, long target) {
    DwarfReader code = program.at(program.position());
    Deque<Row> remembered = new ArrayDeque<>();
    Row row = initial.copy();
    long factor = common.dataFactor;
    for (long at = 0, count = 0; at <= target && code.hasMore(); count++) {
      Objects.checkIndex(count, MAX_INSTRUCTIONS);
      Objects.checkIndex(remembered.size(), MAX_REMEMBERED);
      int opcode = code.u8();
      int operand = opcode & 0x3f;
      row.hasExpressions |= opcode == 0x0f || opcode == 0x10 || opcode == 0x16;
      switch (opcode < 0x40 ? opcode : opcode & 0xc0) {
        case 0x00 -> {} // nop
        case 0x40 -> at += operand * common.codeFactor; // advance_loc
        case 0x02 -> at += code.u8() * common.codeFactor;
        case 0x03 -> at += code.u16() * common.codeFactor;
        case 0x04 -> at += code.u32() * common.codeFactor;
        case 0x80 -> row.set(operand, Rule.savedAt(code.uleb() * factor)); // offset
        case 0x05 -> row.set(code.uleb(), Rule.savedAt(code.uleb() * factor));
        case 0x11 -> row.set(code.uleb(), Rule.savedAt(code.sleb() * factor));
        case 0x14 -> row.set(code.uleb(), frameAddressPlus(code.uleb() * factor)); // val_offset
        case 0x15 -> row.set(code.uleb(), frameAddressPlus(code.sleb() * factor));
        case 0x10 -> row.set(code.uleb(), savedAt(computed(code.take(code.uleb())))); // expression
        case 0x16 -> row.set(code.uleb(), computed(code.take(code.uleb()))); // val_expression
        case 0x09 -> row.set(code.uleb(), heldIn((int) code.uleb())); // register
        case 0x07, 0x08 -> row.set(code.uleb(), null); // undefined, same_value
        case 0xc0, 0x06 -> { // restore
          long register = opcode == 0x06 ? code.uleb() : operand;
          row.set(register, initial.rules.get(register));
        }
        case 0x0a -> remembered.push(row.copy());
        case 0x0b -> row = remembered.pop();
        case 0x0c, 0x12, 0x0d -> { // def_cfa, def_cfa_sf, def_cfa_register
          row.expression = null;
          row.base = (int) code.uleb();
          if (opcode != 0x0d) {
            row.offset = opcode == 0x0c ? code.uleb() : code.sleb() * factor;
          }
        }
        case 0x0e -> row.offset = code.uleb();
        case 0x13 -> row.offset = code.sleb() * factor;
        case 0x0f -> row.expression = code.take(code.uleb());
        case 0x2e -> code.uleb(); // GNU_args_size
        default -> throw new IllegalArgumentException("unknown DW_CFA instruction");
      }
    }
    return row;
  }

  private static Rule frameAddressPlus(long offset) {
    return (frame, registers, memory) -> frame + offset;
  }

  private static Rule heldIn(int register) {
    return (frame, registers, memory) -> registers[register];
  }

  private static Rule computed(DwarfReader code) {
    return (frame, registers, memory) -> DwarfExpression.evaluate(code, frame, registers, memory);
  }

  private static Rule savedAt(Rule address) {
    return (frame, registers, memory) ->
        memory.number(address.apply(frame, registers, memory), Long.BYTES);
  }
}
