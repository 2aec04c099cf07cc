package dev.capvm.schema.wire;

import org.capnproto.FromPointerReader;
import org.capnproto.SegmentBuilder;
import org.capnproto.SegmentReader;
import org.capnproto.StructBuilder;
import org.capnproto.StructFactory;
import org.capnproto.StructList;
import org.capnproto.StructReader;
import org.capnproto.StructSize;

/** A struct read by offset, for code that learns the layout at run time. */
public final class AnyStruct extends StructReader {
  private static final Factory FACTORY = new Factory();

  /** Reads a pointer as a struct. */
  public static final FromPointerReader<AnyStruct> STRUCT = FACTORY;

  /** Reads a pointer as a list of structs. Any list will do: a lone value is a struct's first. */
  public static final FromPointerReader<StructList.Reader<AnyStruct>> LIST =
      new StructList.Factory<>(FACTORY);

  private AnyStruct(
      SegmentReader segment,
      int data,
      int pointers,
      int dataBits,
      short pointerCount,
      int nesting) {
    super(segment, data, pointers, dataBits, pointerCount, nesting);
  }

  /** The unsigned value of {@code width} bits at {@code offset} widths; 0 past the struct's end. */
  public long bits(int offset, int width) {
    return switch (width) {
      case 0 -> 0;
      case 1 -> _getBooleanField(offset) ? 1 : 0;
      case Byte.SIZE -> Byte.toUnsignedLong(_getByteField(offset));
      case Short.SIZE -> Short.toUnsignedLong(_getShortField(offset));
      case Integer.SIZE -> Integer.toUnsignedLong(_getIntField(offset));
      case Long.SIZE -> _getLongField(offset);
      default -> throw new IllegalArgumentException("no field is " + width + " bits wide");
    };
  }

  /** The size of the data section in bits. */
  public int dataBits() {
    return dataSize;
  }

  /** The size of the pointer section. */
  public int pointerCount() {
    return pointerCount;
  }

  /** Whether a pointer is null or past the struct's end. */
  public boolean isNull(int index) {
    return _pointerFieldIsNull(index);
  }

  /** Whether a pointer is of the kind that names a capability. */
  public boolean isCapability(int index) {
    return !isNull(index) && (segment.get(pointers + index) & 3) == 3;
  }

  /** The index in a capability pointer, or {@link Capabilities#NULL}. */
  public int capability(int index) {
    return isNull(index) ? Capabilities.NULL : Capabilities.index(segment.get(pointers + index));
  }

  /** Follows a pointer. */
  public <T> T pointer(int index, FromPointerReader<T> factory) {
    return _getPointerField(factory, index);
  }

  private static final class Factory extends StructFactory<StructBuilder, AnyStruct> {
    @Override
    public AnyStruct constructReader(
        SegmentReader segment, int data, int pointers, int dataBits, short count, int nesting) {
      return new AnyStruct(segment, data, pointers, dataBits, count, nesting);
    }

    @Override
    public StructBuilder constructBuilder(
        SegmentBuilder segment, int data, int pointers, int dataBits, short count) {
      throw readOnly();
    }

    @Override
    public StructSize structSize() {
      throw readOnly();
    }

    @Override
    public AnyStruct asReader(StructBuilder builder) {
      throw readOnly();
    }

    // The runtime's list factory takes a whole StructFactory; only its reading half is exposed.
    private static UnsupportedOperationException readOnly() {
      return new UnsupportedOperationException("a struct of unknown size cannot be built");
    }
  }
}
