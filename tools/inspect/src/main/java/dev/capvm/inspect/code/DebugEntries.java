package dev.capvm.inspect.code;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * A program's {@code .debug_info}, in DWARF 2 to 5: a tree of entries for each compilation unit.
 * Entries are decoded when they are visited, and not kept. Damage throws a {@link
 * RuntimeException}, except where a method says otherwise.
 */
final class DebugEntries {
  private static final int MAX_UNITS = 1 << 16;
  private static final int MAX_ATTRIBUTES = 64;
  private static final int MAX_ABBREVIATION_BYTES = 8 << 20;
  private static final int MAX_INDIRECTIONS = 4;

  // The attributes that this class knows the meaning of.
  private static final int NAME = 0x03;
  private static final int STMT_LIST = 0x10;
  private static final int COMP_DIR = 0x1b;
  private static final int ABSTRACT_ORIGIN = 0x31;
  private static final int SPECIFICATION = 0x47;
  private static final int LINKAGE_NAME = 0x6e;
  private static final int STR_OFFSETS_BASE = 0x72;
  private static final int ADDR_BASE = 0x73;
  private static final int MIPS_LINKAGE_NAME = 0x2007;

  private record Attribute(int name, int form, long value) {}

  /** The shape that several entries share. Only an implicit constant has its value here. */
  private record Abbreviation(int tag, boolean hasChildren, List<Attribute> attributes) {}

  private final SectionContents sections;
  private final NavigableMap<Long, Unit> units = new TreeMap<>();
  private final Map<Long, Map<Long, Abbreviation>> abbreviations = new HashMap<>();
  private final Map<Long, String> foldersByLineTable = new HashMap<>();
  private long unspentAbbreviationBytes = MAX_ABBREVIATION_BYTES;

  /** Reads the head of each unit, as far as the section is sound. */
  DebugEntries(SectionContents sections) {
    this.sections = sections;
    try {
      for (DwarfReader all = sections.reader(".debug_info"); all.hasMore(); ) {
        Objects.checkIndex(units.size(), MAX_UNITS);
        long start = all.position();
        DwarfReader body = all.takeUnit();
        Unit unit = new Unit(start, (long) all.position() - body.size(), body);
        units.put(start, unit);
        foldersByLineTable.put(unit.lineTable(), unit.root.text(COMP_DIR).orElse(""));
      }
    } catch (RuntimeException damaged) {
      sections.complain(".debug_info is damaged or too large");
    }
  }

  /** The folder in which the unit with the line table at an offset was compiled, or "". */
  String folderOf(long lineTable) {
    return foldersByLineTable.getOrDefault(lineTable, "");
  }

  /** Visits every entry in order, with its depth. Damage, or a visitor that throws, ends that. */
  void forEach(ObjIntConsumer<Entry> visitor) {
    try {
      for (Unit unit : units.values()) {
        unit.root.forEachDescendant(visitor);
      }
    } catch (RuntimeException damaged) {
      sections.complain(".debug_info is damaged or too large");
    }
  }

  private Map<Long, Abbreviation> readAbbreviations(long offset) {
    Map<Long, Abbreviation> table = new HashMap<>();
    DwarfReader in = sections.reader(".debug_abbrev").at(offset);
    for (long code = in.uleb(); code != 0; code = in.uleb()) {
      Objects.checkIndex(in.position() - offset, unspentAbbreviationBytes);
      Abbreviation shape = new Abbreviation((int) in.uleb(), in.u8() != 0, new ArrayList<>());
      for (int name = (int) in.uleb(), form = (int) in.uleb();
          name != 0;
          name = (int) in.uleb(), form = (int) in.uleb()) {
        Objects.checkIndex(shape.attributes.size(), MAX_ATTRIBUTES);
        long value = form == Forms.IMPLICIT_CONST ? in.sleb() : 0;
        shape.attributes.add(new Attribute(name, form, value));
      }
      table.put(code, shape);
    }
    unspentAbbreviationBytes -= in.position() - offset;
    return table;
  }

  /** One compilation unit. */
  final class Unit {
    final int version;
    final Entry root;
    private final long start;
    private final long bodyStart;
    private final DwarfReader body;
    private final Map<Long, Abbreviation> shapes;

    private Unit(long start, long bodyStart, DwarfReader body) {
      this.start = start;
      this.bodyStart = bodyStart;
      this.body = body;
      version = body.u16();
      int kind = version >= 5 ? body.u16() & 0xff : 0;
      shapes = abbreviations.computeIfAbsent(body.offset(), DebugEntries.this::readAbbreviations);
      body.take(
          switch (kind) {
            case 0 -> 1; // The size of an address.
            case 2, 6 -> Long.BYTES + body.offsetBytes(); // A type's signature and offset.
            case 4, 5 -> Long.BYTES; // The id of a split unit.
            default -> 0;
          });
      root = Objects.requireNonNull(read(body));
    }

    /** Null at the end of a list of siblings. */
    private @Nullable Entry read(DwarfReader in) {
      long code = in.uleb();
      if (code == 0) {
        return null;
      }
      Abbreviation shape = Objects.requireNonNull(shapes.get(code));
      List<Attribute> values = new ArrayList<>(shape.attributes.size());
      for (Attribute attribute : shape.attributes) {
        int form = attribute.form == Forms.INDIRECT ? (int) in.uleb() : attribute.form;
        if (form == Forms.IMPLICIT_CONST) {
          values.add(attribute);
        } else {
          boolean isWide = form == Forms.REF_ADDR && version == 2;
          values.add(new Attribute(attribute.name, form, isWide ? in.u64() : Forms.read(in, form)));
        }
      }
      return new Entry(this, shape, values, in.position());
    }

    long lineTable() {
      return root.number(STMT_LIST, -1);
    }

    int offsetBytes() {
      return body.offsetBytes();
    }

    DwarfReader section(String name) {
      return sections.reader(name);
    }

    long indexedAddress(long index) {
      return section(".debug_addr").at(root.number(ADDR_BASE, 0) + index * Long.BYTES).u64();
    }

    /** An element of a table of offsets in some section. */
    long indexedOffset(String section, long table, long index) {
      DwarfReader in = section(section).at(table + index * offsetBytes());
      return offsetBytes() == Long.BYTES ? in.u64() : in.u32();
    }

    private Optional<Entry> entryAt(long offset) {
      Unit holder = Objects.requireNonNull(units.floorEntry(offset)).getValue();
      return Optional.ofNullable(holder.read(holder.body.at(offset - holder.bodyStart)));
    }
  }

  /** One entry: a function, a variable, a type or the like. */
  static final class Entry {
    final Unit unit;
    private final Abbreviation shape;
    private final List<Attribute> attributes;
    private final int end;

    private Entry(Unit unit, Abbreviation shape, List<Attribute> attributes, int end) {
      this.unit = unit;
      this.shape = shape;
      this.attributes = attributes;
      this.end = end;
    }

    int tag() {
      return shape.tag;
    }

    private Optional<Attribute> find(int name) {
      for (Attribute attribute : attributes) {
        if (attribute.name == name) {
          return Optional.of(attribute);
        }
      }
      return Optional.empty();
    }

    /** Zero if it has no such attribute. */
    int form(int name) {
      return find(name).map(Attribute::form).orElse(0);
    }

    /** A constant, an offset, or an address as linked. */
    long number(int name, long otherwise) {
      return find(name)
          .map(a -> Forms.isAddressIndex(a.form) ? unit.indexedAddress(a.value) : a.value)
          .orElse(otherwise);
    }

    Optional<DwarfReader> block(int name) {
      return find(name)
          .filter(a -> Forms.isBlock(a.form))
          .map(a -> Forms.block(unit.body.at(a.value), a.form));
    }

    Optional<Entry> reference(int name) {
      return find(name)
          .filter(a -> a.form == Forms.REF_ADDR || Forms.isLocalReference(a.form))
          .flatMap(a -> unit.entryAt(a.form == Forms.REF_ADDR ? a.value : unit.start + a.value));
    }

    /** Empty also if the text is damaged, too long or in another file. */
    private Optional<String> text(int name) {
      try {
        return find(name).map(this::startOf).map(DwarfReader::text);
      } catch (RuntimeException damaged) {
        return Optional.empty();
      }
    }

    private @Nullable DwarfReader startOf(Attribute text) {
      if (Forms.isStringIndex(text.form)) {
        long table = unit.root.number(STR_OFFSETS_BASE, 0);
        long offset = unit.indexedOffset(".debug_str_offsets", table, text.value);
        return unit.section(".debug_str").at(offset);
      }
      return switch (text.form) {
        case Forms.STRING -> unit.body.at(text.value);
        case Forms.STRP -> unit.section(".debug_str").at(text.value);
        case Forms.LINE_STRP -> unit.section(".debug_line_str").at(text.value);
        default -> null;
      };
    }

    /** The entry that has an attribute: this, or the declaration or original that it refers to. */
    Entry holderOf(int name) {
      Entry entry = this;
      for (int i = 0; i < MAX_INDIRECTIONS && entry.form(name) == 0; i++) {
        entry = entry.reference(ABSTRACT_ORIGIN).or(entry::declaration).orElse(entry);
      }
      return entry;
    }

    private Optional<Entry> declaration() {
      return reference(SPECIFICATION);
    }

    /** As in the source, without its scope, and not safe to print. */
    Optional<String> name() {
      return holderOf(NAME).text(NAME);
    }

    /** The mangled name, if it has one. */
    Optional<String> linkageName() {
      return holderOf(LINKAGE_NAME)
          .text(LINKAGE_NAME)
          .or(() -> holderOf(MIPS_LINKAGE_NAME).text(MIPS_LINKAGE_NAME));
    }

    /** Visits all that lies below this, with its depth. That of a child is 1. */
    void forEachDescendant(ObjIntConsumer<Entry> visitor) {
      DwarfReader in = unit.body.at(end);
      for (int depth = shape.hasChildren ? 1 : 0; depth > 0 && in.hasMore(); ) {
        Entry next = unit.read(in);
        if (next == null) {
          depth--;
        } else {
          visitor.accept(next, depth);
          depth += next.shape.hasChildren ? 1 : 0;
        }
      }
    }
  }
}
