package dev.capvm.kernel.elf;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** Checks the file header and the program headers. */
record ElfHeaders(boolean isPie, long entry, List<Segment> segments) {
  /** The end of the lower half of the address space, less the page that no guest may map. */
  private static final long ADDRESS_LIMIT = 0x7fff_ffff_f000L;

  private static final int MAGIC = 0x464c457f;
  private static final int FILE_HEADER_BYTES = 64;
  private static final int MAX_SEGMENTS = 64;
  private static final long MAX_ALIGNMENT = 1L << 30;
  private static final int TYPE_RELOCATABLE = 1;
  private static final int TYPE_EXECUTABLE = 2;
  private static final int TYPE_SHARED = 3;
  private static final int MACHINE_X86_64 = 62;

  static boolean hasMagic(ByteBuffer file) {
    return file.limit() >= 4 && file.getInt(0) == MAGIC;
  }

  static boolean isShared(ByteBuffer file) {
    return hasMagic(file) && file.limit() >= FILE_HEADER_BYTES && file.getShort(16) == TYPE_SHARED;
  }

  static ElfHeaders read(ByteBuffer file) throws ElfException {
    checkIdentity(file);
    int type = Short.toUnsignedInt(file.getShort(16));
    if (type == TYPE_RELOCATABLE) {
      throw new ElfException("an object file, not a program; link it first");
    }
    if (type != TYPE_EXECUTABLE && type != TYPE_SHARED) {
      throw new ElfException("not an executable: its ELF type is " + type);
    }
    return new ElfHeaders(type == TYPE_SHARED, file.getLong(24), readSegments(file));
  }

  private static void checkIdentity(ByteBuffer file) throws ElfException {
    if (file.limit() == 0) {
      throw new ElfException("the file is empty");
    }
    if (!hasMagic(file)) {
      throw new ElfException("not an ELF file");
    }
    if (file.limit() > 4 && file.get(4) == 1) {
      throw new ElfException("a 32-bit program; build it for x86-64, with -m64");
    }
    if (file.limit() < FILE_HEADER_BYTES) {
      throw new ElfException("truncated: the file ends inside the ELF header");
    }
    if (file.get(4) != 2 || file.get(5) != 1 || file.getShort(18) != MACHINE_X86_64) {
      throw new ElfException("built for another machine; capvm runs little-endian x86-64");
    }
  }

  private static List<Segment> readSegments(ByteBuffer file) throws ElfException {
    long table = file.getLong(32);
    int count = Short.toUnsignedInt(file.getShort(56));
    if (count > MAX_SEGMENTS) {
      throw new ElfException("more than " + MAX_SEGMENTS + " program headers");
    }
    if (count > 0 && file.getShort(54) != Segment.HEADER_BYTES) {
      throw new ElfException("its program headers have the wrong size");
    }
    if (table < 0 || table > file.limit() - (long) count * Segment.HEADER_BYTES) {
      throw new ElfException("truncated: the file ends inside the program headers");
    }
    List<Segment> segments = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      Segment segment = Segment.read(file, (int) table + i * Segment.HEADER_BYTES);
      switch (segment.type()) {
        case Segment.INTERPRETER ->
            throw new ElfException("dynamically linked; link it with -static or -static-pie");
        case Segment.LOAD, Segment.TLS, Segment.DYNAMIC, Segment.NOTE -> {
          check(segment, "segment " + i, file.limit());
          segments.add(segment);
        }
        default -> {}
      }
    }
    return segments;
  }

  private static void check(Segment segment, String name, int fileSize) throws ElfException {
    if (segment.fileSize() != 0 && !fits(segment.offset(), segment.fileSize(), fileSize)) {
      throw new ElfException("truncated: the file ends inside " + name);
    }
    if (!fits(segment.address(), segment.memorySize(), ADDRESS_LIMIT)) {
      throw new ElfException(name + " lies outside user memory");
    }
    if (segment.type() != Segment.NOTE && segment.fileSize() > segment.memorySize()) {
      throw new ElfException(name + " is larger in the file than in memory");
    }
    if (Long.bitCount(segment.alignment()) != 1 || segment.alignment() > MAX_ALIGNMENT) {
      throw new ElfException(name + " has an alignment that is not a power of two up to 1 GiB");
    }
  }

  private static boolean fits(long start, long length, long limit) {
    return start >= 0 && length >= 0 && length <= limit && start <= limit - length;
  }

  /** The segments of one type that have any size, by address. */
  List<Segment> ofType(int type) {
    List<Segment> found = new ArrayList<>();
    for (Segment segment : segments) {
      if (segment.type() == type && segment.memorySize() > 0) {
        found.add(segment);
      }
    }
    // Comparator's own lambdas are left out of the class-data archive, and slow start-up.
    found.sort((a, b) -> Long.compare(a.address(), b.address()));
    return found;
  }
}
