package dev.capvm.schema.wire;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.HexFormat;
import org.capnproto.Data;
import org.capnproto.FromPointerReader;
import org.capnproto.ReaderArena;
import org.capnproto.SegmentReader;
import org.capnproto.Text;

/**
 * The defaults and constants in generated code. They are given in hexadecimal, in pieces, because a
 * class file bounds the length of a string.
 */
public final class Literals {
  private static final long NO_TRAVERSAL_LIMIT = -1;

  private Literals() {}

  public static Text.Reader text(String... hex) {
    ByteBuffer bytes = bytes(hex);
    return new Text.Reader(bytes, 0, bytes.limit());
  }

  public static Data.Reader data(String... hex) {
    ByteBuffer bytes = bytes(hex);
    return new Data.Reader(bytes, 0, bytes.limit());
  }

  /** A segment whose first word points to a struct or list. */
  public static SegmentReader segment(String... hex) {
    return new ReaderArena(new ByteBuffer[] {bytes(hex)}, NO_TRAVERSAL_LIMIT).tryGetSegment(0);
  }

  /** The value in a {@link #segment}. */
  public static <T> T read(FromPointerReader<T> factory, SegmentReader segment) {
    return factory.fromPointerReader(segment, 0, Integer.MAX_VALUE);
  }

  private static ByteBuffer bytes(String... hex) {
    return ByteBuffer.wrap(HexFormat.of().parseHex(String.join("", hex)))
        .asReadOnlyBuffer()
        .order(ByteOrder.LITTLE_ENDIAN);
  }
}
