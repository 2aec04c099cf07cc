package dev.capvm.schema.dynamic;

import dev.capvm.schema.dynamic.TypeArguments.Resolved;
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
  private static final Resolved UNTYPED = TypeArguments.NONE.resolve(Type.Any.POINTER);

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
    return decode(schemas, new Type.StructRef(root.id()), message, limits);
  }

  /** The same, for a struct that may have type arguments. */
  static Value decode(Schemas schemas, Type.StructRef root, ByteBuffer message, Limits limits) {
    Decoder decoder = new Decoder(schemas, limits);
    return orMalformed(
        () ->
            decoder.struct(
                root, TypeArguments.NONE, Messages.read(message).getRoot(AnyStruct.STRUCT), 0));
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
      return orMalformed(
          () ->
              decoder.pointer(
                  TypeArguments.NONE.resolve(type), message.getRoot(AnyPointer.factory), 0));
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

  private Value struct(Type.StructRef type, TypeArguments outer, AnyStruct struct, int depth) {
    return struct(schemas.struct(type.id()), outer.enter(type.brand()), struct, depth);
  }

  private Value struct(StructDecl type, TypeArguments arguments, AnyStruct struct, int depth) {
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
        members.add(new Value.Member(field.name(), field(field, arguments, struct, depth + 1)));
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

  private Value field(Field field, TypeArguments arguments, AnyStruct struct, int depth) {
    if (field instanceof Field.Group group) {
      return struct(group.body(), arguments, struct, depth);
    }
    Field.Slot slot = (Field.Slot) field;
    Type type = slot.type();
    if (slot.defaultValue() instanceof Literal.Bits mask) {
      return scalar(type, struct.bits(slot.offset(), type.bits()) ^ mask.bits());
    } else if (struct.isNull(slot.offset())) {
      return Value.Word.NULL;
    }
    return orMalformed(() -> member(arguments.resolve(type), struct, slot.offset(), depth));
  }

  /** One of a struct's pointers, which may be a capability. */
  private Value member(Resolved resolved, AnyStruct struct, int index, int depth) {
    Type type = resolved.type();
    if (type instanceof Type.Capability || (type.isOpen() && struct.isCapability(index))) {
      return struct.isNull(index)
          ? Value.Word.NULL
          : new Value.Capability(struct.capability(index));
    }
    return pointer(resolved, struct.pointer(index, AnyPointer.factory), depth);
  }

  private Value pointer(Resolved resolved, AnyPointer.Reader pointer, int depth) {
    Type type = resolved.type();
    if (!isKnown(type)) {
      return untyped(pointer, depth);
    } else if (type instanceof Type.StructRef ref) {
      return struct(ref, resolved.arguments(), pointer.getAs(AnyStruct.STRUCT), depth);
    } else if (type instanceof Type.ListOf list) {
      return depth < limits.depth()
          ? list(resolved.arguments().resolve(list.element()), pointer, depth + 1)
          : Value.Word.ELIDED;
    } else if (type == Type.Blob.TEXT) {
      return blob(type, pointer.getAs(Text.factory).asByteBuffer());
    }
    return blob(type, pointer.getAs(Data.factory).asByteBuffer());
  }

  /** The model does not promise that a type argument names a declaration that it has. */
  private boolean isKnown(Type type) {
    if (type.innermost() instanceof Type.StructRef ref) {
      return schemas.find(ref.id()).orElse(null) instanceof StructDecl;
    } else if (type.innermost() instanceof Type.EnumRef ref) {
      return schemas.find(ref.id()).orElse(null) instanceof EnumDecl;
    }
    return !type.isOpen();
  }

  private Value list(Resolved element, AnyPointer.Reader pointer, int depth) {
    if (element.type() == Type.Primitive.BOOL) {
      PrimitiveList.Boolean.Reader bits = pointer.getAs(PrimitiveList.Boolean.factory);
      return sequence(bits.size(), i -> new Value.Bool(bits.get(i)));
    }
    StructList.Reader<AnyStruct> list = pointer.getAs(AnyStruct.LIST);
    return sequence(list.size(), i -> element(element, list.get(i), depth));
  }

  private Value element(Resolved resolved, AnyStruct element, int depth) {
    Type type = resolved.type();
    if (type instanceof Type.StructRef ref && isKnown(ref)) {
      if (element.dataBits() != 1) {
        return struct(ref, resolved.arguments(), element, depth);
      }
    } else if (type.isOpen() || !isKnown(type)) {
      return untypedElement(element, depth);
    } else if (type.isPointer()) {
      if (element.pointerCount() > 0) {
        return member(resolved, element, 0, depth);
      }
    } else if (element.dataBits() >= type.bits()) {
      return scalar(type, element.bits(0, type.bits()));
    }
    throw new DecodeException("a list's elements are not of the schema's type");
  }

  /** An AnyPointer, shown by its shape on the wire. Bytes that end in a NUL are taken for text. */
  private Value untyped(AnyPointer.Reader pointer, int depth) {
    if (pointer.isNull()) {
      return Value.Word.NULL;
    }
    StructList.Reader<AnyStruct> list;
    try {
      list = pointer.getAs(AnyStruct.LIST);
    } catch (DecodeException notAList) {
      return untypedStruct(pointer.getAs(AnyStruct.STRUCT), depth);
    }
    int bits = list.size() == 0 ? 0 : list.get(0).dataBits();
    if (bits == Byte.SIZE) {
      ByteBuffer bytes = pointer.getAs(Data.factory).asByteBuffer();
      return isText(bytes)
          ? blob(Type.Blob.TEXT, bytes.limit(bytes.limit() - 1))
          : blob(Type.Blob.DATA, bytes);
    }
    Type element = bits == 1 ? Type.Primitive.BOOL : Type.Any.POINTER;
    return pointer(TypeArguments.NONE.resolve(new Type.ListOf(element)), pointer, depth);
  }

  /** Only the bytes that would be shown are looked at. */
  private boolean isText(ByteBuffer bytes) {
    int last = bytes.limit() - 1;
    for (int i = 0; i < Math.min(last, limits.bytes()); i++) {
      if (bytes.get(i) == 0) {
        return false;
      }
    }
    return bytes.get(last) == 0;
  }

  private Value untypedElement(AnyStruct element, int depth) {
    int bits = element.dataBits();
    if (bits == 0 && element.pointerCount() == 1) {
      return member(UNTYPED, element, 0, depth);
    }
    return element.pointerCount() == 0 && bits <= Long.SIZE
        ? new Value.Int(element.bits(0, bits), false)
        : untypedStruct(element, depth);
  }

  private Value untypedStruct(AnyStruct struct, int depth) {
    if (depth >= limits.depth()) {
      return Value.Word.ELIDED;
    }
    List<Value.Member> sections = new ArrayList<>();
    if (struct.dataBits() > 0) {
      IntFunction<Value> word = i -> new Value.Int(struct.bits(i, Long.SIZE), false);
      sections.add(new Value.Member("words", sequence(struct.dataBits() / Long.SIZE, word)));
    }
    if (struct.pointerCount() > 0) {
      IntFunction<Value> pointer = i -> member(UNTYPED, struct, i, depth + 1);
      sections.add(new Value.Member("pointers", sequence(struct.pointerCount(), pointer)));
    }
    return new Value.Struct(sections, false);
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
