package dev.capvm.schema.java;

import dev.capvm.schema.model.Bytes;
import dev.capvm.schema.model.Literal;
import dev.capvm.schema.model.Type;
import java.util.Locale;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** How a schema's types and literals are spelled in Java. */
final class JavaTypes {
  static final String RUNTIME = "org.capnproto.";
  static final String WIRE = "dev.capvm.schema.wire.";

  private static final int HEX_DIGITS_PER_STRING = 4096;

  private final JavaNames names;

  JavaTypes(JavaNames names) {
    this.names = names;
  }

  String reader(Type type) {
    return spell(type, "Reader");
  }

  String builder(Type type) {
    return spell(type, "Builder");
  }

  private String spell(Type type, String side) {
    if (type == Type.Primitive.VOID) {
      return RUNTIME + "Void";
    } else if (type instanceof Type.Primitive) {
      return storage(type).toLowerCase(Locale.ROOT);
    } else if (type instanceof Type.EnumRef ref) {
      return names.qualified(ref.id());
    } else if (type instanceof Type.Capability) {
      return "int";
    } else if (type instanceof Type.ListOf list) {
      Type element = list.element();
      boolean generic = !(element instanceof Type.Primitive || element instanceof Type.Blob);
      return holder(type) + "." + side + (generic ? "<" + spell(element, side) + ">" : "");
    }
    return holder(type) + "." + side;
  }

  /** The class that holds a pointer type's Reader and Builder. */
  private String holder(Type type) {
    if (type instanceof Type.StructRef ref) {
      return names.qualified(ref.id());
    } else if (type instanceof Type.ListOf list) {
      Type element = list.element();
      if (element instanceof Type.Primitive) {
        return RUNTIME + "PrimitiveList." + storage(element);
      } else if (element instanceof Type.Blob) {
        return holder(element) + "List";
      } else if (element instanceof Type.EnumRef) {
        return RUNTIME + "EnumList";
      }
      return RUNTIME + (element instanceof Type.StructRef ? "StructList" : "ListList");
    }
    return RUNTIME + (type == Type.Blob.TEXT ? "Text" : "Data");
  }

  /** An expression for the factory of a struct, blob or list. */
  String factory(Type type) {
    if (type instanceof Type.ListOf list) {
      if (list.element() instanceof Type.StructRef ref) {
        return names.qualified(ref.id()) + ".listFactory";
      } else if (list.element() instanceof Type.EnumRef ref) {
        return names.qualified(ref.id()) + ".listFactory";
      } else if (list.element() instanceof Type.ListOf inner) {
        return "new " + RUNTIME + "ListList.Factory<>(" + factory(inner) + ")";
      }
    }
    return holder(type) + ".factory";
  }

  /** The runtime's word for how a primitive or enum is stored, as in {@code _getIntField}. */
  static String storage(Type type) {
    return switch (type.bits()) {
      case 0 -> "Void";
      case 1 -> "Boolean";
      case Byte.SIZE -> "Byte";
      case Short.SIZE -> "Short";
      case Integer.SIZE -> type == Type.Primitive.FLOAT32 ? "Float" : "Int";
      default -> type == Type.Primitive.FLOAT64 ? "Double" : "Long";
    };
  }

  /** A bit pattern as a boolean or integer of the given width. */
  static String bits(int width, long bits) {
    return switch (width) {
      case 1 -> String.valueOf(bits != 0);
      case Byte.SIZE -> "(byte) " + (byte) bits;
      case Short.SIZE -> "(short) " + (short) bits;
      case Integer.SIZE -> String.valueOf((int) bits);
      default -> bits + "L";
    };
  }

  /** An expression of the type's {@link #reader} with the literal's value. */
  String value(Type type, Literal literal) {
    if (literal instanceof Literal.Bits number) {
      String bits = bits(type.bits(), number.bits());
      if (type instanceof Type.EnumRef) {
        return reader(type) + ".of(" + bits + ")";
      }
      return switch ((Type.Primitive) type) {
        case VOID -> RUNTIME + "Void.VOID";
        case FLOAT32 -> "java.lang.Float.intBitsToFloat(" + bits + ")";
        case FLOAT64 -> "java.lang.Double.longBitsToDouble(" + bits + ")";
        default -> bits;
      };
    } else if (literal instanceof Literal.Blob blob) {
      return WIRE + "Literals." + (type == Type.Blob.TEXT ? "text" : "data") + hex(blob.bytes());
    } else if (literal instanceof Literal.Pointer pointer) {
      return read(type, segment(pointer));
    }
    return read(type, RUNTIME + "SegmentReader.EMPTY");
  }

  /** An expression that reads a value out of a {@link #segment}. */
  String read(Type type, String segment) {
    return WIRE + "Literals.read(" + factory(type) + ", " + segment + ")";
  }

  static String segment(Literal.Pointer pointer) {
    return WIRE + "Literals.segment" + hex(pointer.segment());
  }

  private static String hex(Bytes bytes) {
    String hex = bytes.toString();
    return IntStream.iterate(0, at -> at < hex.length(), at -> at + HEX_DIGITS_PER_STRING)
        .mapToObj(at -> hex.substring(at, Math.min(hex.length(), at + HEX_DIGITS_PER_STRING)))
        .collect(Collectors.joining("\", \"", "(\"", "\")"));
  }
}
