package dev.capvm.kernel.elf;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/** The relative relocations of a static PIE: for each address, the addend to the load address. */
final class Relocations {
  private static final int MAX_COUNT = 1 << 20;
  private static final int ENTRY_BYTES = 24;
  private static final int R_NONE = 0;
  private static final int R_RELATIVE = 8;
  private static final long DT_NEEDED = 1;
  private static final long DT_PLTRELSZ = 2;
  private static final long DT_RELA = 7;
  private static final long DT_RELASZ = 8;
  private static final long DT_RELSZ = 18;
  private static final long DT_JMPREL = 23;
  private static final long DT_RELRSZ = 35;
  private static final long DT_RELR = 36;

  private final ByteBuffer file;
  private final List<Segment> loads;
  private final NavigableMap<Long, Long> addends = new TreeMap<>();
  private int count;

  Relocations(ByteBuffer file, List<Segment> loads) {
    this.file = file;
    this.loads = loads;
  }

  /** Reads the tables that a {@code PT_DYNAMIC} segment names. */
  void read(Segment dynamic) throws ElfException {
    Map<Long, Long> tags = new HashMap<>();
    // The offset of a segment with no bytes in the file is unchecked, so only its size may count.
    for (long done = 0; done + 16 <= dynamic.fileSize(); done += 16) {
      int at = (int) (dynamic.offset() + done);
      long tag = file.getLong(at);
      if (tag == 0) {
        break;
      }
      if (tag > 0 && tag <= DT_RELR) {
        tags.put(tag, file.getLong(at + 8));
      }
    }
    if (tags.containsKey(DT_NEEDED)) {
      throw new ElfException("needs shared libraries; link it with -static or -static-pie");
    }
    if (tags.getOrDefault(DT_RELSZ, 0L) != 0) {
      throw new ElfException("has REL relocations, which x86-64 does not use");
    }
    readExplicit(table(tags, DT_RELA, DT_RELASZ));
    readExplicit(table(tags, DT_JMPREL, DT_PLTRELSZ));
    readPacked(table(tags, DT_RELR, DT_RELRSZ));
  }

  private ByteBuffer table(Map<Long, Long> tags, long addressTag, long sizeTag)
      throws ElfException {
    long size = tags.getOrDefault(sizeTag, 0L);
    int offset = size == 0 ? 0 : fileOffset(tags.getOrDefault(addressTag, 0L), size);
    return file.slice(offset, (int) size).order(ByteOrder.LITTLE_ENDIAN);
  }

  private int fileOffset(long address, long length) throws ElfException {
    for (Segment load : loads) {
      if (load.covers(address, length, load.fileSize())) {
        return (int) (load.offset() + address - load.address());
      }
    }
    throw new ElfException("its relocations refer to data outside the file");
  }

  private void readExplicit(ByteBuffer table) throws ElfException {
    for (int at = 0; at + ENTRY_BYTES <= table.limit(); at += ENTRY_BYTES) {
      int type = table.getInt(at + 8);
      if (type == R_RELATIVE) {
        add(table.getLong(at), table.getLong(at + 16));
      } else if (type != R_NONE) {
        throw new ElfException(
            "has a relocation of type "
                + type
                + ", which needs a dynamic linker or glibc; build it with capvm cc");
      }
    }
  }

  /** RELR: an even word is an address, and an odd one a bitmap of the 63 words that follow. */
  private void readPacked(ByteBuffer table) throws ElfException {
    long next = 0;
    while (table.remaining() >= Long.BYTES) {
      long word = table.getLong();
      boolean isBitmap = (word & 1) != 0;
      long address = isBitmap ? next : word;
      next = address + (isBitmap ? 63L : 1L) * Long.BYTES;
      for (long bits = isBitmap ? word >>> 1 : 1; bits != 0; bits >>>= 1, address += Long.BYTES) {
        if ((bits & 1) != 0) {
          add(address, file.getLong(fileOffset(address, Long.BYTES)));
        }
      }
    }
  }

  private void add(long address, long addend) throws ElfException {
    if (++count > MAX_COUNT) {
      throw new ElfException("more than " + MAX_COUNT + " relocations");
    }
    for (Segment load : loads) {
      if (load.covers(address, Long.BYTES, load.memorySize())) {
        addends.put(address, addend);
        return;
      }
    }
    throw new ElfException("a relocation at 0x" + Long.toHexString(address) + " is in no segment");
  }

  int count() {
    return addends.size();
  }

  /** Patches the bytes that belong at {@code start}. A relocation may straddle either end. */
  void apply(long base, long start, byte[] bytes) {
    addends
        .subMap(start - (Long.BYTES - 1), start + bytes.length)
        .forEach(
            (address, addend) -> {
              for (int i = 0; i < Long.BYTES; i++) {
                long at = address + i - start;
                if (at >= 0 && at < bytes.length) {
                  bytes[(int) at] = (byte) ((base + addend) >>> (8 * i));
                }
              }
            });
  }
}
