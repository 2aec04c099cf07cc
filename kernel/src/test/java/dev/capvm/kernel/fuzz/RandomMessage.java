package dev.capvm.kernel.fuzz;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.capvm.kernel.testing.Fuzzing;
import dev.capvm.schema.model.Field;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import dev.capvm.schema.model.Type;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.List;
import java.util.Random;

/**
 * Writes a well-formed message for any struct of a schema, so a new method or field is fuzzed as
 * soon as it is declared. Most values are ones that a method may well accept, and the rest are
 * boundary values, which thus get past the checks on the other fields.
 */
final class RandomMessage {
  /** Values that a field of this name could sensibly have. */
  interface Likely {
    long number(String field);

    String text(String field);
  }

  private static final int MAX_BYTES = 8 << 10;
  private static final int BYTE_ELEMENTS = 2;
  private static final int POINTER_ELEMENTS = 6;
  private static final int STRUCT_ELEMENTS = 7;
  private static final List<Integer> ELEMENT_BITS = List.of(0, 1, 8, 16, 32, 64);
  private static final List<Integer> EDGE_LENGTHS = List.of(0, 15, 16, 17, 47, 48, 63, 64, 65);
  private static final List<String> EDGE_TEXTS =
      List.of("", "/", "..", "/../", "a\0b", "\377\376", "x".repeat(48), "/".repeat(4097));

  private final ByteBuffer bytes = ByteBuffer.allocate(MAX_BYTES).order(ByteOrder.LITTLE_ENDIAN);
  private final Schemas schemas;
  private final Likely likely;
  private final Random random;
  private final double edgeRate;
  private int end = 2 * Long.BYTES;

  private RandomMessage(Schemas schemas, Likely likely, Random random) {
    this.schemas = schemas;
    this.likely = likely;
    this.random = random;
    this.edgeRate = Fuzzing.pick(List.of(0.0, 0.0, 0.1, 0.3, 0.7), random);
  }

  static byte[] of(Schemas schemas, StructDecl root, Likely likely, Random random) {
    RandomMessage message = new RandomMessage(schemas, likely, random);
    message.struct(Long.BYTES, root);
    message.bytes.putInt(4, message.end / Long.BYTES - 1);
    return Arrays.copyOf(message.bytes.array(), message.end);
  }

  private boolean wantsEdge() {
    return random.nextDouble() < edgeRate;
  }

  /** Takes room for an object and points to it. Returns -1, and leaves a null, if there is none. */
  private int allocate(int pointer, int size, long kindAndShape) {
    int start = end;
    if (size > MAX_BYTES - start) {
      return -1;
    }
    end += (size + 7) & -8;
    bytes.putLong(pointer, kindAndShape | (start - pointer - Long.BYTES) / Long.BYTES * 4L);
    return start;
  }

  private static long shapeOf(StructDecl struct) {
    return (long) struct.dataWords() << 32 | (long) struct.pointerCount() << 48;
  }

  private static int sizeOf(StructDecl struct) {
    return (struct.dataWords() + struct.pointerCount()) * Long.BYTES;
  }

  private static long listOf(int elements, int count) {
    return 1 | (long) elements << 32 | (long) count << 35;
  }

  private void struct(int pointer, StructDecl struct) {
    int start = allocate(pointer, sizeOf(struct), shapeOf(struct));
    if (start >= 0) {
      fill(start, struct);
    }
  }

  private void fill(int start, StructDecl struct) {
    int member = struct.union().map(union -> (int) choice(union.members().size())).orElse(0);
    struct.union().ifPresent(union -> put(start, union.offset(), Short.SIZE, member));
    for (Field field : struct.fields()) {
      if (field.inUnion() && field.discriminant() != member) {
        continue;
      }
      if (field instanceof Field.Group group) {
        fill(start, group.body());
      } else if (field instanceof Field.Slot slot && slot.type().isPointer()) {
        int pointer = start + (struct.dataWords() + slot.offset()) * Long.BYTES;
        pointer(pointer, slot.name(), slot.type());
      } else if (field instanceof Field.Slot slot) {
        put(start, slot.offset(), slot.type().bits(), scalar(slot.name(), slot.type()));
      }
    }
  }

  /** One of some alternatives, or the first that the schema does not have, or the last possible. */
  private long choice(int count) {
    return wantsEdge()
        ? Fuzzing.pick(List.of(count - 1, count, 0xffff), random)
        : random.nextInt(count);
  }

  private long scalar(String name, Type type) {
    if (type instanceof Type.EnumRef choices) {
      return choice(schemas.enumeration(choices.id()).enumerants().size());
    } else if (type.bits() <= 1) {
      return random.nextInt(4) == 0 ? 1 : 0;
    }
    return wantsEdge() ? Fuzzing.edgeValue(type.bits(), random) : likely.number(name);
  }

  private void put(int start, int index, int bits, long value) {
    for (int bit = 0; bit < bits; bit++) {
      int at = index * bits + bit;
      int old = bytes.get(start + at / 8);
      bytes.put(start + at / 8, (byte) (old | ((value >> bit) & 1) << (at % 8)));
    }
  }

  private void pointer(int pointer, String name, Type type) {
    if (type == Type.Blob.TEXT) {
      String text = wantsEdge() ? Fuzzing.pick(EDGE_TEXTS, random) : likely.text(name);
      blob(pointer, (text + "\0").getBytes(ISO_8859_1));
    } else if (type == Type.Blob.DATA) {
      blob(pointer, new byte[wantsEdge() ? Fuzzing.pick(EDGE_LENGTHS, random) : 0]);
    } else if (type instanceof Type.ListOf list) {
      int count = wantsEdge() ? Fuzzing.pick(EDGE_LENGTHS, random) : random.nextInt(5) / 2;
      list(pointer, name, list.element(), count);
    } else if (type instanceof Type.StructRef struct && random.nextInt(4) != 0) {
      struct(pointer, schemas.struct(struct.id()));
    } else if (type instanceof Type.Capability) {
      bytes.putLong(pointer, 3 | choice(2) << 32);
    }
  }

  private void blob(int pointer, byte[] contents) {
    int start = allocate(pointer, contents.length, listOf(BYTE_ELEMENTS, contents.length));
    if (start >= 0) {
      bytes.put(start, contents);
    }
  }

  private void list(int pointer, String name, Type element, int count) {
    if (element instanceof Type.StructRef reference) {
      StructDecl struct = schemas.struct(reference.id());
      int size = count * sizeOf(struct);
      int tag = allocate(pointer, Long.BYTES + size, listOf(STRUCT_ELEMENTS, size / Long.BYTES));
      if (tag >= 0) {
        bytes.putLong(tag, shapeOf(struct) | count * 4L);
        for (int i = 0; i < count; i++) {
          fill(tag + Long.BYTES + i * sizeOf(struct), struct);
        }
      }
      return;
    }
    int elements = element.isPointer() ? POINTER_ELEMENTS : ELEMENT_BITS.indexOf(element.bits());
    int start = allocate(pointer, (count * element.bits() + 7) / 8, listOf(elements, count));
    for (int i = 0; start >= 0 && i < count; i++) {
      if (element.isPointer()) {
        pointer(start + i * Long.BYTES, name, element);
      } else {
        put(start, i, element.bits(), scalar(name, element));
      }
    }
  }
}
