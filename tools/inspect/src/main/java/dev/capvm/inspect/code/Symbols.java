package dev.capvm.inspect.code;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.common.text.Text;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import net.fornwall.jelf.ElfFile;
import net.fornwall.jelf.ElfSectionHeader;
import net.fornwall.jelf.ElfSymbol;
import net.fornwall.jelf.ElfSymbolTableSection;

/** The functions, variables and sections of a loaded program. A damaged table counts as absent. */
public final class Symbols {
  private static final int SECTION_HEADER_BYTES = 64;
  private static final int SYMBOL_BYTES = 24;
  private static final int MAX_NAME_CHARS = 2048;
  private static final int FLAG_ALLOC = 2;
  private static final int FLAG_TLS = 0x400;

  /** A named range of addresses. The name is safe to print. */
  public record Symbol(String name, long address, long size) {
    /** An address as this name and an offset, such as "fill+0x17". */
    public String label(long other) {
      return readableName() + (other == address ? "" : "+" + Text.hex(other - address));
    }

    /** The name as the source has it, if it is a mangled one of C++ or Rust. */
    public String readableName() {
      return Names.readable(name);
    }

    /** Whether it is the rarely run part of a function, which gcc moves out of the way. */
    boolean isColdPart() {
      return name.contains(".cold");
    }

    boolean covers(long other) {
      return other == address || Long.compareUnsigned(other - address, size) < 0;
    }
  }

  private final NavigableMap<Long, Symbol> byAddress = new TreeMap<>();
  private final SortedMap<String, List<Symbol>> byName = new TreeMap<>();
  private final List<Symbol> sections = new ArrayList<>();
  private final SectionContents contents = new SectionContents();

  /** Reads an ELF file that is loaded {@code base} above where it was linked. */
  public Symbols(byte[] file, long base) {
    try {
      read(ElfFile.from(defused(file)), file, base);
    } catch (RuntimeException damaged) {
      byAddress.clear();
      byName.clear();
      sections.clear();
    }
  }

  /**
   * jelf allocates whatever a section's header or contents ask for. In this copy it sees only one
   * symbol table and plain sections, and nothing larger than the file.
   */
  private static byte[] defused(byte[] file) {
    ByteBuffer copy = ByteBuffer.wrap(file.clone()).order(ByteOrder.LITTLE_ENDIAN);
    long unspent = file.length;
    int[] headers =
        IntStream.range(0, copy.getShort(60))
            .map(i -> Math.toIntExact(copy.getLong(40) + (long) i * SECTION_HEADER_BYTES))
            .toArray();
    boolean isStripped =
        IntStream.of(headers).noneMatch(at -> copy.getInt(at + 4) == ElfSectionHeader.SHT_SYMTAB);
    for (int at : headers) {
      if (isStripped && copy.getInt(at + 4) == ElfSectionHeader.SHT_DYNSYM) {
        copy.putInt(at + 4, ElfSectionHeader.SHT_SYMTAB); // It still has the names that it exports.
      }
      int type = copy.getInt(at + 4);
      long size = copy.getLong(at + 32);
      boolean isTable = type == ElfSectionHeader.SHT_SYMTAB || type == ElfSectionHeader.SHT_STRTAB;
      if (isTable && size >= 0 && size <= unspent) {
        unspent -= size;
        copy.putLong(at + 56, SYMBOL_BYTES);
      } else {
        copy.putInt(at + 4, ElfSectionHeader.SHT_PROGBITS);
      }
    }
    return copy.putShort(58, (short) SECTION_HEADER_BYTES).array();
  }

  private void read(ElfFile elf, byte[] file, long base) {
    for (int i = 1; i < elf.e_shnum; i++) {
      ElfSectionHeader header = elf.getSection(i).header;
      String name = nameAt(file, elf.getSection(elf.e_shstrndx).header.sh_offset + header.sh_name);
      if ((header.sh_flags & (FLAG_ALLOC | FLAG_TLS)) == FLAG_ALLOC) {
        sections.add(new Symbol(name, base + header.sh_addr, header.sh_size));
      }
      long offset = header.sh_offset;
      if (offset >= 0 && header.sh_size >= 0 && header.sh_size <= file.length - offset) {
        ByteBuffer bytes = ByteBuffer.wrap(file).slice((int) offset, (int) header.sh_size);
        contents.add(name, header.sh_flags, bytes);
      }
    }
    ElfSymbolTableSection table = elf.getSymbolTableSection();
    if (table == null) {
      return;
    }
    long strings = elf.getSection(table.header.sh_link).header.sh_offset;
    long unspent = 2L * file.length; // Names may overlap, and so add up to far more than the file.
    for (ElfSymbol entry : table.symbols) {
      if (entry.st_name != 0 && entry.st_shndx > 0 && entry.getType() <= ElfSymbol.STT_FUNC) {
        String name = nameAt(file, strings + entry.st_name);
        unspent -= name.length();
        if (unspent < 0) {
          return;
        }
        add(new Symbol(name, base + entry.st_value, entry.st_size));
      }
    }
  }

  private void add(Symbol symbol) {
    byName.computeIfAbsent(symbol.name, name -> new ArrayList<>(1)).add(symbol);
    byAddress.merge(symbol.address, symbol, (old, next) -> prefers(next, old) ? next : old);
  }

  /** Of two names for the same code, the shorter is most often the one that programs call. */
  private static boolean prefers(Symbol next, Symbol old) {
    return next.size == old.size ? next.name.length() < old.name.length() : next.size > old.size;
  }

  private static String nameAt(byte[] file, long offset) {
    int start = Math.toIntExact(offset);
    int length = 0;
    while (length < MAX_NAME_CHARS && file[start + length] != 0) {
      length++;
    }
    return Text.safe(new String(file, start, length, UTF_8));
  }

  /** The symbol that an address lies in. A label with no size reaches to the end of its section. */
  public Optional<Symbol> at(long address) {
    return Optional.ofNullable(byAddress.floorEntry(address))
        .map(Map.Entry::getValue)
        .filter(
            symbol ->
                symbol.covers(address)
                    || (symbol.size == 0
                        && sectionAt(symbol.address).filter(s -> s.covers(address)).isPresent()));
  }

  public Optional<Symbol> named(String name) {
    return allNamed(name).stream().reduce((local, global) -> global);
  }

  /** Each source file may have a static function of the same name. Any global one comes last. */
  public List<Symbol> allNamed(String name) {
    return Collections.unmodifiableList(byName.getOrDefault(name, List.of()));
  }

  /** One symbol for each address that has any, in order. */
  public Collection<Symbol> all() {
    return Collections.unmodifiableCollection(byAddress.values());
  }

  /** A function together with its rarely run part, given either. */
  public List<Symbol> partsOf(Symbol function) {
    String name = function.name.replaceFirst("\\.cold$", "");
    return Stream.of(List.of(function), allNamed(name), allNamed(name + ".cold"))
        .flatMap(List::stream)
        .distinct()
        .toList();
  }

  /** All names as the program has them, in order. */
  public Set<String> names() {
    return Collections.unmodifiableSet(byName.keySet());
  }

  public Optional<Symbol> sectionAt(long address) {
    return sections.stream().filter(s -> s.size > 0 && s.covers(address)).findFirst();
  }

  public Optional<Symbol> section(String name) {
    return sections.stream().filter(section -> section.name.equals(name)).findFirst();
  }

  SectionContents contents() {
    return contents;
  }

  /** Such as "0x4011a7 fill+0x17", or the address alone. */
  public String describe(long address) {
    return Text.hex(address) + at(address).map(symbol -> " " + symbol.label(address)).orElse("");
  }
}
