package dev.capvm.schema.dynamic;

import dev.capvm.schema.model.Bytes;
import dev.capvm.schema.model.EnumDecl;
import dev.capvm.schema.model.Field;
import dev.capvm.schema.model.Literal;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import dev.capvm.schema.model.Type;
import dev.capvm.schema.wire.AnyStruct;
import dev.capvm.schema.wire.Messages;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.IntFunction;
import java.util.function.Supplier;
import org.capnproto.AnyPointer;
import org.capnproto.Data;
import org.capnproto.DecodeException;
import org.capnproto.MessageReader;
import org.capnproto.PrimitiveList;
import org.capnproto.ReaderOptions;
import org.capnproto.StructList;
import org.capnproto.Text;

/** Decodes one message or literal into a {@link Value}. */
public final class Decoder {
  private static final int MAX_UTF8_CONTINUATIONS = 3;

  private final Schemas schemas;
  private final Limits limits;
  private int valuesLeft;

  private Decoder(Schemas schemas, Limits limits) {
    this.schemas = schemas;
    this.limits = limits;
    this.valuesLeft = limits.values();
  }

  /** Decodes a framed message whose root is one of the schemas' structs. */
  public static Value decode(Schemas schemas, StructDecl root, ByteBuffer message, Limits limits) {
    Decoder decoder = new Decoder(schemas, limits);
    return orMalformed(
        () -> decoder.struct(root, Messages.read(message).getRoot(AnyStruct.STRUCT), 0));
  }

  /** Decodes a default, or a constant's value. */
  public static Value decode(Schemas schemas, Type type, Literal literal, Limits limits) {
    Decoder decoder = new Decoder(schemas, limits);
    if (literal instanceof Literal.Bits number) {
      return decoder.scalar(type, number.bits());
    } else if (literal instanceof Literal.Blob blob) {
      return decoder.blob(type, ByteBuffer.wrap(blob.bytes().toArray()));
    } else if (literal instanceof Literal.Pointer pointer) {
      ByteBuffer[] segments = {
        ByteBuffer.wrap(pointer.segment().toArray()).order(ByteOrder.LITTLE_ENDIAN)
      };
      MessageReader message = new MessageReader(segments, ReaderOptions.DEFAULT_READER_OPTIONS);
      return orMalformed(() -> decoder.pointer(type, message.getRoot(AnyPointer.factory), 0));
    }
    return Value.Word.NULL;
  }

  private static Value orMalformed(Supplier<Value> decoding) {
    try {
      return decoding.get();
    } catch (DecodeException e) {
      return new Value.Malformed(String.valueOf(e.getMessage()));
    }
  }

  private Value struct(StructDecl type, AnyStruct struct, int depth) {
    if (depth >= limits.depth()) {
      return Value.Word.ELIDED;
    }
    long which = type.union().map(union -> struct.bits(union.offset(), Short.SIZE)).orElse(0L);
    List<Value.Member> members = new ArrayList<>();
    for (Field field : type.fields()) {
      if (isShown(field, struct, which)) {
        if (!spend()) {
          return new Value.Struct(members, true);
        }
        members.add(new Value.Member(field.name(), field(field, struct, depth + 1)));
      }
    }
    if (which > 0 && which >= type.union().orElseThrow().members().size()) {
      // A member from a newer schema. No field can have this name, as it is a keyword.
      members.add(new Value.Member("union", new Value.Enumerant((int) which, Optional.empty())));
    }
    return new Value.Struct(members, false);
  }

  /** A null pointer is left out, unless the union would then seem to hold its first member. */
  private static boolean isShown(Field field, AnyStruct struct, long which) {
    if (field.inUnion() && field.discriminant() != which) {
      return false;
    }
    return !isNull(field, struct) || (field.inUnion() && which != 0);
  }

  private static boolean isNull(Field field, AnyStruct struct) {
    return field instanceof Field.Slot slot
        && slot.type().isPointer()
        && struct.isNull(slot.offset());
  }

  private Value field(Field field, AnyStruct struct, int depth) {
    if (field instanceof Field.Group group) {
      return struct(group.body(), struct, depth);
    }
    Field.Slot slot = (Field.Slot) field;
    Type type = slot.type();
    if (slot.defaultValue() instanceof Literal.Bits mask) {
      return scalar(type, struct.bits(slot.offset(), type.bits()) ^ mask.bits());
    } else if (struct.isNull(slot.offset())) {
      return Value.Word.NULL;
    } else if (type instanceof Type.Capability) {
      return orMalformed(() -> new Value.Capability(struct.capability(slot.offset())));
    }
    return orMalformed(
        () -> pointer(type, struct.pointer(slot.offset(), AnyPointer.factory), depth));
  }

  private Value pointer(Type type, AnyPointer.Reader pointer, int depth) {
    if (type instanceof Type.StructRef ref) {
      return struct(schemas.struct(ref.id()), pointer.getAs(AnyStruct.STRUCT), depth);
    } else if (type instanceof Type.ListOf list) {
      return depth < limits.depth() ? list(list.element(), pointer, depth + 1) : Value.Word.ELIDED;
    } else if (type == Type.Blob.TEXT) {
      return blob(type, pointer.getAs(Text.factory).asByteBuffer());
    }
    return blob(type, pointer.getAs(Data.factory).asByteBuffer());
  }

  private Value list(Type element, AnyPointer.Reader pointer, int depth) {
    if (element == Type.Primitive.BOOL) {
      PrimitiveList.Boolean.Reader bits = pointer.getAs(PrimitiveList.Boolean.factory);
      return sequence(bits.size(), i -> new Value.Bool(bits.get(i)));
    }
    StructList.Reader<AnyStruct> list = pointer.getAs(AnyStruct.LIST);
    return sequence(list.size(), i -> element(element, list.get(i), depth));
  }

  private Value element(Type type, AnyStruct element, int depth) {
    if (type instanceof Type.StructRef ref) {
      if (element.dataBits() != 1) {
        return struct(schemas.struct(ref.id()), element, depth);
      }
    } else if (type.isPointer()) {
      if (element.pointerCount() > 0) {
        return pointer(type, element.pointer(0, AnyPointer.factory), depth);
      }
    } else if (element.dataBits() >= type.bits()) {
      return scalar(type, element.bits(0, type.bits()));
    }
    throw new DecodeException("a list's elements are not of the schema's type");
  }

  private Value sequence(int size, IntFunction<Value> element) {
    List<Value> elements = new ArrayList<>();
    while (elements.size() < Math.min(size, limits.elements()) && spend()) {
      elements.add(element.apply(elements.size()));
    }
    return new Value.Sequence(elements, size - elements.size());
  }

  private Value blob(Type type, ByteBuffer bytes) {
    int size = bytes.remaining();
    int shown = Math.min(size, limits.bytes());
    if (type == Type.Blob.DATA) {
      return new Value.Data(Bytes.copyOf(bytes.limit(shown)), size - shown);
    }
    int floor = Math.max(0, shown - MAX_UTF8_CONTINUATIONS);
    while (shown > floor && shown < size && (bytes.get(shown) & 0xc0) == 0x80) {
      shown--; // Cut between characters, not inside one.
    }
    return new Value.Text(
        StandardCharsets.UTF_8.decode(bytes.limit(shown)).toString(), size - shown);
  }

  private Value scalar(Type type, long bits) {
    if (type instanceof Type.EnumRef ref) {
      List<EnumDecl.Enumerant> known = schemas.enumeration(ref.id()).enumerants();
      int ordinal = (int) bits;
      return new Value.Enumerant(
          ordinal,
          ordinal < known.size() ? Optional.of(known.get(ordinal).name()) : Optional.empty());
    }
    int unused = Long.SIZE - type.bits();
    return switch ((Type.Primitive) type) {
      case VOID -> Value.Word.VOID;
      case BOOL -> new Value.Bool(bits != 0);
      case INT8, INT16, INT32, INT64 -> new Value.Int((bits << unused) >> unused, true);
      case UINT8, UINT16, UINT32, UINT64 -> new Value.Int(bits, false);
      case FLOAT32 -> new Value.Real(Float.intBitsToFloat((int) bits), true);
      case FLOAT64 -> new Value.Real(Double.longBitsToDouble(bits), false);
    };
  }

  private boolean spend() {
    if (valuesLeft == 0) {
      return false;
    }
    valuesLeft--;
    return true;
  }
}
