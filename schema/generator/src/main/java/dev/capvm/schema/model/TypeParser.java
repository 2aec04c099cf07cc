package dev.capvm.schema.model;

import dev.capvm.schema.wire.AnyStruct;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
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

  // The members of the unions in Type.anyPointer, Brand.Scope and Brand.Binding.
  private static final int UNCONSTRAINED = 0;
  private static final int PARAMETER = 1;
  private static final int BIND = 0;
  private static final int UNBOUND = 0;

  private static final List<Type.Primitive> PRIMITIVES = List.of(Type.Primitive.values());
  private static final List<Type> ANY_KINDS =
      List.of(Type.Any.POINTER, Type.Any.STRUCT, Type.Any.LIST, Type.Capability.ANY);

  private TypeParser() {}

  static Type type(AnyStruct type) {
    int kind = (int) RequestLayout.TYPE_KIND.number(type);
    if (kind < PRIMITIVES.size()) {
      return PRIMITIVES.get(kind);
    }
    return switch (kind) {
      case TEXT -> Type.Blob.TEXT;
      case DATA -> Type.Blob.DATA;
      case LIST -> new Type.ListOf(type(RequestLayout.TYPE_ELEMENT.struct(type)));
      case ENUM -> new Type.EnumRef(RequestLayout.TYPE_ENUM_ID.number(type));
      case STRUCT ->
          new Type.StructRef(
              RequestLayout.TYPE_STRUCT_ID.number(type),
              brand(RequestLayout.TYPE_STRUCT_BRAND.struct(type)));
      case INTERFACE -> new Type.Capability(RequestLayout.TYPE_INTERFACE_ID.number(type));
      case ANY_POINTER -> any(type);
      default -> throw new DecodeException("a type is of an unknown kind");
    };
  }

  /** A method's own type parameter is chosen by each caller, so it is just an AnyPointer. */
  private static Type any(AnyStruct type) {
    long form = RequestLayout.TYPE_ANY_FORM.number(type);
    if (form == PARAMETER) {
      return new Type.Parameter(
          RequestLayout.TYPE_PARAMETER_SCOPE.number(type),
          (int) RequestLayout.TYPE_PARAMETER_INDEX.number(type));
    }
    int kind = (int) RequestLayout.TYPE_ANY_KIND.number(type);
    return form == UNCONSTRAINED && kind < ANY_KINDS.size()
        ? ANY_KINDS.get(kind)
        : Type.Any.POINTER;
  }

  static Brand brand(AnyStruct brand) {
    Map<Long, List<Type>> bound = new HashMap<>();
    List<Long> inherited = new ArrayList<>();
    for (AnyStruct scope : RequestLayout.BRAND_SCOPES.list(brand)) {
      long id = RequestLayout.SCOPE_ID.number(scope);
      if (RequestLayout.SCOPE_KIND.number(scope) == BIND) {
        bound.put(id, arguments(scope));
      } else {
        inherited.add(id);
      }
    }
    return new Brand(bound, inherited);
  }

  private static List<Type> arguments(AnyStruct scope) {
    List<Type> arguments = new ArrayList<>();
    for (AnyStruct binding : RequestLayout.SCOPE_BINDINGS.list(scope)) {
      Type type =
          RequestLayout.BINDING_KIND.number(binding) == UNBOUND
              ? Type.Any.POINTER
              : type(RequestLayout.BINDING_TYPE.struct(binding));
      arguments.add(type.isPointer() ? type : Type.Any.POINTER);
    }
    return List.copyOf(arguments);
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
