package dev.capvm.replay.adversary;

import dev.capvm.replay.adversary.Argument.Member;
import dev.capvm.replay.adversary.Argument.Sequence;
import dev.capvm.replay.adversary.Argument.Struct;
import dev.capvm.replay.adversary.Script.Transfer;
import dev.capvm.schema.model.Field;
import dev.capvm.schema.model.Literal;
import dev.capvm.schema.model.StructDecl;
import dev.capvm.schema.model.Type;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Writes an {@link Argument} as a Cap'n Proto message of one segment. The library's builders need
 * generated classes, and a user's schemas have none.
 */
final class MessageEncoder {
  /** The ABI's limit on the capabilities in a message. Any further one is sent as null. */
  private static final int MAX_TRANSFERS = 16;

  private static final int STRUCT = 0;
  private static final int LIST = 1;
  private static final int CAPABILITY = 3;
  private static final int BYTE_ELEMENTS = 2;
  private static final int POINTER_ELEMENTS = 6;
  private static final int STRUCT_ELEMENTS = 7;

  /** A framed message, and the capabilities that its pointers index. */
  @SuppressWarnings("ArrayRecordComponent") // Nobody changes the bytes.
  record Encoded(byte[] message, List<Transfer> transfers) {}

  private final Inventory inventory;
  private final List<Transfer> transfers = new ArrayList<>();
  private long[] words = new long[32];
  private int size;
  private boolean isComplete = true;

  private MessageEncoder(Inventory inventory) {
    this.inventory = inventory;
  }

  /** Returns null if the argument refers to something that the adversary does not have. */
  static @Nullable Encoded encode(Argument root, Inventory inventory) {
    if (root instanceof Argument.Framed framed) {
      return new Encoded(framed.bytes(), List.of());
    }
    MessageEncoder encoder = new MessageEncoder(inventory);
    encoder.pointer(encoder.allocate(1), Type.Any.STRUCT, root);
    ByteBuffer bytes =
        ByteBuffer.allocate((1 + encoder.size) * Long.BYTES).order(ByteOrder.LITTLE_ENDIAN);
    bytes.putInt(0).putInt(encoder.size).asLongBuffer().put(encoder.words, 0, encoder.size);
    return encoder.isComplete ? new Encoded(bytes.array(), encoder.transfers) : null;
  }

  private void pointer(int at, Type type, Argument value) {
    if (value instanceof Struct struct) {
      int start = allocate(wordsOf(struct.type()));
      // With an offset of zero, a pointer to an empty struct would read as null.
      point(at, start == size ? at : start, STRUCT, shapeOf(struct.type()));
      fill(start, struct);
    } else if (value instanceof Sequence list) {
      list(at, list);
    } else if (value instanceof Argument.Capability capability) {
      capability(at, new Transfer(known(inventory.idOf(capability.source())), capability.moves()));
    } else {
      byte[] bytes = inventory.blob(value);
      isComplete &= bytes != null;
      blob(at, bytes == null ? new byte[0] : bytes, type != Type.Blob.DATA);
    }
  }

  private void fill(int start, Struct struct) {
    for (Member member : struct.members()) {
      if (member.field().inUnion()) {
        int offset = struct.type().union().orElseThrow().offset();
        setBits(start, offset, Short.SIZE, member.field().discriminant());
      }
      if (member.field() instanceof Field.Slot slot && slot.type().isPointer()) {
        pointer(start + struct.type().dataWords() + slot.offset(), slot.type(), member.value());
      } else if (member.field() instanceof Field.Slot slot) {
        long mask = slot.defaultValue() instanceof Literal.Bits usual ? usual.bits() : 0;
        setBits(start, slot.offset(), slot.type().bits(), number(member.value()) ^ mask);
      } else {
        fill(start, (Struct) member.value());
      }
    }
  }

  private void list(int at, Sequence list) {
    List<Argument> elements = list.elements();
    int count = elements.size();
    if (count > 0 && list.element() instanceof Type.StructRef) {
      StructDecl type = ((Struct) elements.get(0)).type();
      int tag = allocate(1 + count * wordsOf(type));
      point(at, tag, LIST, ((long) count * wordsOf(type)) << 3 | STRUCT_ELEMENTS);
      words[tag] = shapeOf(type) << 32 | (long) count << 2;
      for (int i = 0; i < count; i++) {
        fill(tag + 1 + i * wordsOf(type), (Struct) elements.get(i));
      }
    } else if (list.element().isPointer()) {
      int start = allocate(count);
      point(at, start, LIST, (long) count << 3 | POINTER_ELEMENTS);
      for (int i = 0; i < count; i++) {
        pointer(start + i, list.element(), elements.get(i));
      }
    } else {
      int bits = list.element().bits();
      int start = allocate((count * bits + Long.SIZE - 1) / Long.SIZE);
      int code = bits <= 1 ? bits : Integer.numberOfTrailingZeros(bits) - 1;
      point(at, start, LIST, (long) count << 3 | code);
      for (int i = 0; i < count; i++) {
        setBits(start, i, bits, number(elements.get(i)));
      }
    }
  }

  private void blob(int at, byte[] bytes, boolean endsWithNul) {
    int length = bytes.length + (endsWithNul ? 1 : 0);
    int start = allocate((length + Long.BYTES - 1) / Long.BYTES);
    point(at, start, LIST, (long) length << 3 | BYTE_ELEMENTS);
    for (int i = 0; i < bytes.length; i++) {
      setBits(start, i, Byte.SIZE, bytes[i]);
    }
  }

  private void capability(int at, Transfer transfer) {
    int index = transfers.stream().map(Transfer::id).toList().indexOf(transfer.id());
    if (index < 0 && transfers.size() < MAX_TRANSFERS) {
      index = transfers.size();
      transfers.add(transfer);
    }
    words[at] = index < 0 ? 0 : (long) index << 32 | CAPABILITY;
  }

  private long number(Argument value) {
    return known(inventory.number(value));
  }

  private long known(@Nullable Long number) {
    isComplete &= number != null;
    return number == null ? 0 : number;
  }

  private void point(int at, int target, int kind, long upperHalf) {
    words[at] = upperHalf << 32 | Integer.toUnsignedLong((target - at - 1) << 2 | kind);
  }

  private void setBits(int start, int index, int width, long value) {
    if (width > 0) {
      long mask = -1L >>> (Long.SIZE - width);
      words[start + index * width / Long.SIZE] |= (value & mask) << (index * width % Long.SIZE);
    }
  }

  private int allocate(int count) {
    size += count;
    if (size > words.length) {
      words = Arrays.copyOf(words, 2 * size);
    }
    return size - count;
  }

  private static int wordsOf(StructDecl type) {
    return type.dataWords() + type.pointerCount();
  }

  private static long shapeOf(StructDecl type) {
    return (long) type.pointerCount() << 16 | type.dataWords();
  }
}
