package dev.capvm.schema.wire;

import java.nio.ByteBuffer;
import org.capnproto.DecodeException;
import org.capnproto.SegmentReader;
import org.capnproto.StructList;
import org.capnproto.StructReader;

/**
 * What generated readers need beyond the runtime's. As there, an underscore keeps a method's name
 * apart from those that a schema can produce.
 */
public abstract class GeneratedReader extends StructReader {
  protected GeneratedReader(
      SegmentReader segment,
      int data,
      int pointers,
      int dataBits,
      short pointerCount,
      int nesting) {
    super(segment, data, pointers, dataBits, pointerCount, nesting);
  }

  protected final int _getCapability(int index) {
    return _pointerFieldIsNull(index)
        ? Capabilities.NULL
        : Capabilities.index(segment.get(pointers + index));
  }

  /** Refuses to read a union's member from the bits of another. */
  protected final void _require(boolean isSet, String member) {
    if (!isSet) {
      throw new DecodeException("the union member " + member + " is not the one that is set");
    }
  }

  /**
   * Refuses two encodings that the runtime would misread: structs with data in place of pointers,
   * whose data it would follow unchecked, and bits in place of structs.
   *
   * @param pointerLevels how many levels of the list have pointers as elements
   * @param ofStructs whether a list of structs lies below those levels
   */
  protected final void _checkList(int index, int pointerLevels, boolean ofStructs) {
    check(_getPointerField(AnyStruct.LIST, index), pointerLevels, ofStructs);
  }

  private static void check(
      StructList.Reader<AnyStruct> list, int pointerLevels, boolean ofStructs) {
    if (list.size() == 0) {
      return;
    }
    int dataBits = list.get(0).dataBits();
    if (pointerLevels > 0 ? dataBits != 0 : dataBits == 1) {
      throw new DecodeException("a list's elements are not of the schema's type");
    }
    if (pointerLevels > (ofStructs ? 0 : 1)) {
      for (AnyStruct element : list) {
        check(element.pointer(0, AnyStruct.LIST), pointerLevels - 1, ofStructs);
      }
    }
  }

  /** Copies as much of the data section as both sides have, and zeroes the rest of the target. */
  final void copyData(ByteBuffer target, int at, int bytes) {
    int shared = Math.min(bytes, dataSize / Byte.SIZE);
    target.put(at, segment.buffer, data, shared);
    for (int i = shared; i < bytes; i++) {
      target.put(at + i, (byte) 0);
    }
  }
}
