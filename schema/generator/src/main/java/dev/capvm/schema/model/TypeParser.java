package dev.capvm.schema.model;

import dev.capvm.schema.wire.AnyStruct;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import org.capnproto.AnyPointer;
import org.capnproto.Data;
import org.capnproto.DecodeException;
import org.capnproto.MessageBuilder;
import org.capnproto.Text;

/** Reads schema.capnp's {@code Type} and {@code Value}. */
final class TypeParser {
  // The members of Type's union that follow the primitives.
  private static final int TEXT = 12;
  private static final int DATA = 13;
  private static final int LIST = 14;
  private static final int ENUM = 15;
  private static final int STRUCT = 16;
  private static final int INTERFACE = 17;
  private static final int ANY_POINTER = 18;

  private static final List<Type.Primitive> PRIMITIVES = List.of(Type.Primitive.values());
  private static final List<String> ANY_KINDS =
      List.of("AnyPointer", "AnyStruct", "AnyList", "Capability");

  private TypeParser() {}

  static Type type(AnyStruct type, Name place) throws SchemaException {
    int kind = (int) RequestLayout.TYPE_KIND.number(type);
    if (kind < PRIMITIVES.size()) {
      return PRIMITIVES.get(kind);
    }
    return switch (kind) {
      case TEXT -> Type.Blob.TEXT;
      case DATA -> Type.Blob.DATA;
      case LIST -> list(type(RequestLayout.TYPE_ELEMENT.struct(type), place), place);
      case ENUM -> new Type.EnumRef(RequestLayout.TYPE_ENUM_ID.number(type));
      case STRUCT -> new Type.StructRef(RequestLayout.TYPE_STRUCT_ID.number(type));
      case INTERFACE -> new Type.Capability(RequestLayout.TYPE_INTERFACE_ID.number(type));
      case ANY_POINTER -> any((int) RequestLayout.TYPE_ANY_KIND.number(type), place);
      default -> throw new DecodeException(place + " has a type of an unknown kind");
    };
  }

  private static Type list(Type element, Name place) throws SchemaException {
    if (element instanceof Type.Capability) {
      throw Unsupported.CAPABILITY_LIST.at(place);
    }
    return new Type.ListOf(element);
  }

  private static Type any(int kind, Name place) throws SchemaException {
    String name = ANY_KINDS.get(kind < ANY_KINDS.size() ? kind : 0);
    if (!name.equals("Capability")) {
      throw Unsupported.untyped(name, place);
    }
    return Type.Capability.ANY;
  }

  static Literal literal(AnyStruct value, Type type) {
    if (!type.isPointer()) {
      return new Literal.Bits(bits(value, type.bits()));
    }
    RequestLayout pointer = RequestLayout.VALUE_POINTER;
    if (type instanceof Type.Capability || pointer.pointer(value, AnyPointer.factory).isNull()) {
      return new Literal.Null();
    } else if (type == Type.Blob.TEXT) {
      return new Literal.Blob(Bytes.copyOf(pointer.pointer(value, Text.factory).asByteBuffer()));
    } else if (type == Type.Blob.DATA) {
      return new Literal.Blob(Bytes.copyOf(pointer.pointer(value, Data.factory).asByteBuffer()));
    }
    return new Literal.Pointer(flatten(pointer.pointer(value, AnyPointer.factory)));
  }

  private static long bits(AnyStruct value, int width) {
    return switch (width) {
      case 0 -> 0;
      case 1 -> RequestLayout.VALUE_1.number(value);
      case Byte.SIZE -> RequestLayout.VALUE_8.number(value);
      case Short.SIZE -> RequestLayout.VALUE_16.number(value);
      case Integer.SIZE -> RequestLayout.VALUE_32.number(value);
      default -> RequestLayout.VALUE_64.number(value);
    };
  }

  /** Copies twice: the first copy tells how large a single segment has to be. */
  private static Bytes flatten(AnyPointer.Reader value) {
    int bytes = Arrays.stream(copy(value, 1)).mapToInt(ByteBuffer::remaining).sum();
    return Bytes.copyOf(copy(value, bytes / Long.BYTES)[0]);
  }

  private static ByteBuffer[] copy(AnyPointer.Reader value, int firstSegmentWords) {
    MessageBuilder message = new MessageBuilder(firstSegmentWords);
    message.setRoot(AnyPointer.factory, value);
    return message.getSegmentsForOutput();
  }
}
