package dev.capvm.schema.wire;

import org.capnproto.Data;
import org.capnproto.SegmentBuilder;
import org.capnproto.StructBuilder;

/** What generated builders need beyond the runtime's; see {@link GeneratedReader}. */
public abstract class GeneratedBuilder extends StructBuilder {
  protected GeneratedBuilder(
      SegmentBuilder segment, int data, int pointers, int dataBits, short pointerCount) {
    super(segment, data, pointers, dataBits, pointerCount);
  }

  protected final int _getCapability(int index) {
    return Capabilities.index(segment.get(pointers + index));
  }

  protected final void _setCapability(int index, int capability) {
    long pointer = Capabilities.pointer(capability);
    _clearPointerField(index);
    segment.buffer.putLong((pointers + index) * Long.BYTES, pointer);
  }

  /** Copies in bulk, where the runtime would go byte by byte. */
  protected final void _setData(int index, Data.Reader value) {
    Data.Builder target = _initPointerField(Data.factory, index, value.size);
    target.buffer.put(target.offset, value.buffer, value.offset, value.size);
  }

  protected final void _require(boolean isSet, String member) {
    if (!isSet) {
      throw new IllegalStateException("set or init the union member " + member + " first");
    }
  }

  /** Takes another struct's data section, and clears every pointer. */
  protected final void _resetTo(GeneratedReader other) {
    other.copyData(segment.buffer, data, dataSize / Byte.SIZE);
    for (int i = 0; i < pointerCount; i++) {
      _clearPointerField(i);
    }
  }
}
