package dev.capvm.inspect.code;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdException;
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
  private static final int ZSTD = 2;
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
      } catch (DataFormatException
          | IndexOutOfBoundsException
          | NegativeArraySizeException damaged) {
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
    int method = isGnu ? ZLIB : packed.getInt(0);
    if (method != ZLIB && method != ZSTD) {
      complain(name + " is compressed with neither zlib nor zstd");
      return ABSENT.bytes;
    }
    if (size < 0 || size > unspentBytes) {
      complain("its sections decompress to more than " + (MAX_INFLATED_BYTES >> 20) + " MiB");
      return ABSENT.bytes;
    }
    unspentBytes -= (int) size;
    byte[] input = new byte[packed.limit() - start];
    packed.get(start, input);
    byte[] plain = new byte[(int) size];
    try {
      if ((method == ZLIB ? unpackZlib(input, plain) : ZstdStream.unpack(input, plain)) != size) {
        throw new DataFormatException();
      }
    } catch (LinkageError e) {
      complain("the zstd library cannot be loaded from the temporary folder; build with -gz=zlib");
      return ABSENT.bytes;
    }
    return ByteBuffer.wrap(plain);
  }

  private static int unpackZlib(byte[] input, byte[] plain) throws DataFormatException {
    Inflater inflater = new Inflater();
    try {
      inflater.setInput(input);
      return inflater.inflate(plain);
    } finally {
      inflater.end();
    }
  }

  /** A class of its own, so that only a program that needs the library loads it. */
  private static final class ZstdStream {
    static long unpack(byte[] input, byte[] plain) throws DataFormatException {
      try {
        return Zstd.decompress(plain, input);
      } catch (ZstdException damaged) {
        throw new DataFormatException(damaged.getMessage());
      }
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
