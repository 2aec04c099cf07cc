package dev.capvm.inspect.code;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.zip.DataFormatException;
import java.util.zip.Inflater;
import org.jspecify.annotations.Nullable;

/**
 * The bytes of a program's sections, which are decompressed when first needed. It also keeps the
 * first reason why some could not be read, so that source lines never go missing without a word.
 */
final class SectionContents {
  private static final int MAX_INFLATED_BYTES = 64 << 20;
  private static final int FLAG_COMPRESSED = 0x800;
  private static final int ZLIB = 1;
  private static final int HEADER_BYTES = 24;

  /** The older way, {@code -gz=zlib-gnu}, renames a section and has a header of its own. */
  private static final String GNU_PREFIX = ".zdebug";

  private static final int GNU_HEADER_BYTES = 12;

  private enum Packing {
    PLAIN,
    STANDARD,
    GNU
  }

  private record Section(Packing packing, ByteBuffer bytes) {}

  private static final Section ABSENT = new Section(Packing.PLAIN, ByteBuffer.allocate(0));

  private final Map<String, Section> sections = new HashMap<>();
  private int unspentBytes = MAX_INFLATED_BYTES;
  private @Nullable String problem;

  void add(String name, long flags, ByteBuffer bytes) {
    if (name.startsWith(GNU_PREFIX)) {
      sections.put(".debug" + name.substring(GNU_PREFIX.length()), new Section(Packing.GNU, bytes));
    } else {
      Packing packing = (flags & FLAG_COMPRESSED) == 0 ? Packing.PLAIN : Packing.STANDARD;
      sections.put(name, new Section(packing, bytes));
    }
  }

  /** A section that is absent or cannot be decompressed reads as empty. */
  DwarfReader reader(String name) {
    Section section = sections.getOrDefault(name, ABSENT);
    if (section.packing != Packing.PLAIN) {
      try {
        section = new Section(Packing.PLAIN, inflate(name, section));
      } catch (DataFormatException | IndexOutOfBoundsException damaged) {
        complain(name + " is damaged");
        section = ABSENT;
      }
      sections.put(name, section);
    }
    return new DwarfReader(section.bytes);
  }

  private ByteBuffer inflate(String name, Section section) throws DataFormatException {
    boolean isGnu = section.packing == Packing.GNU;
    ByteBuffer packed =
        section.bytes.slice().order(isGnu ? ByteOrder.BIG_ENDIAN : ByteOrder.LITTLE_ENDIAN);
    long size = packed.getLong(isGnu ? 4 : 8);
    int start = isGnu ? GNU_HEADER_BYTES : HEADER_BYTES;
    if (!isGnu && packed.getInt(0) != ZLIB) {
      complain(name + " is not compressed with zlib; build with -gz=zlib");
      return ABSENT.bytes;
    }
    if (size < 0 || size > unspentBytes) {
      complain("its sections decompress to more than " + (MAX_INFLATED_BYTES >> 20) + " MiB");
      return ABSENT.bytes;
    }
    unspentBytes -= (int) size;
    ByteBuffer plain = ByteBuffer.allocate((int) size);
    Inflater inflater = new Inflater();
    try {
      inflater.setInput(packed.slice(start, packed.limit() - start));
      if (inflater.inflate(plain) != size) {
        throw new DataFormatException();
      }
      return plain.flip();
    } finally {
      inflater.end();
    }
  }

  void complain(String reason) {
    problem = problem == null ? reason : problem;
  }

  Optional<String> problem() {
    return Optional.ofNullable(problem)
        .map(reason -> "some debug information is unread: " + reason);
  }
}
