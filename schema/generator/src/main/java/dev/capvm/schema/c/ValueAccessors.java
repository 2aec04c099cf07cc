package dev.capvm.schema.c;

import dev.capvm.schema.model.Literal;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import dev.capvm.schema.model.Type;
import java.util.ArrayList;
import java.util.List;

/**
 * The C that reads or writes one value. It serves fields and list elements alike, as an element is
 * the first field of a small struct.
 */
final class ValueAccessors {
  private final Schemas schemas;
  private final CNames names;

  ValueAccessors(Schemas schemas, CNames names) {
    this.schemas = schemas;
    this.names = names;
  }

  /** Statements that return the value at {@code offset} in the {@code cap_struct} {@code from}. */
  List<String> read(String from, Type type, int offset, Literal defaultValue) {
    if (!type.isPointer()) {
      return List.of("return " + scalar(from, type, offset, bits(defaultValue)) + ";");
    }
    List<String> body = new ArrayList<>();
    body.add("cap_pointer pointer = cap_field(&" + from + ", " + offset + ");");
    if (defaultValue instanceof Literal.Blob blob && blob.bytes().size() > 0) {
      body.add("if (cap_is_null(pointer)) return " + CLiterals.blob(type, blob.bytes()) + ";");
    } else if (defaultValue instanceof Literal.Pointer pointer) {
      body.add(CLiterals.words(pointer.segment()));
      body.add("if (cap_is_null(pointer)) pointer = " + CLiterals.root(pointer.segment()) + ";");
    }
    body.add("return " + follow(type, "pointer") + ";");
    return body;
  }

  /** What the {@code cap_pointer} {@code pointer} leads to. */
  String follow(Type type, String pointer) {
    if (type instanceof Type.ListOf list) {
      return CNames.literal(
          names.type(type),
          "cap_read_list(&%s, %s)".formatted(pointer, elementSize(list.element())));
    }
    if (type instanceof Type.StructRef struct) {
      return CNames.literal(names.type(type), readStruct(schemas.struct(struct.id()), pointer));
    }
    if (type.isOpen()) {
      return pointer;
    }
    if (type instanceof Type.Capability capability) {
      return readCapability(capability, pointer, false);
    }
    return (type == Type.Blob.TEXT ? "cap_read_text(&" : "cap_any_data(") + pointer + ")";
  }

  /** The capability that {@code pointer} leads to, which the program then owns. */
  String take(Type.Capability type, String pointer) {
    return readCapability(type, pointer, true);
  }

  private static String readCapability(Type.Capability type, String pointer, boolean take) {
    return type.interfaceId() == 0
        ? "cap_read_cap(&%s, %s)".formatted(pointer, take)
        : "cap_read_typed_cap(&%s, %s, %s)"
            .formatted(pointer, CLiterals.hex(type.interfaceId()), take);
  }

  private String scalar(String from, Type type, int offset, long defaultBits) {
    if (type == Type.Primitive.BOOL) {
      return (defaultBits == 0 ? "" : "!") + "cap_get_bit(&" + from + ", " + offset + ")";
    }
    String stored = "cap_get_scalar(&" + from + ", " + place(type, offset) + ")";
    String bits = "(" + xor(stored, defaultBits) + ")";
    return isFloat(type)
        ? "cap_float%1$s_of((uint%1$s_t)%2$s)".formatted(type.bits(), bits)
        : "(" + names.type(type) + ")" + bits;
  }

  /** The parameters that a setter takes for a value. */
  String parameters(Type type, String name) {
    if (type == Type.Blob.DATA) {
      return "const void *" + name + ", size_t " + name + "_size";
    }
    return CNames.declare(
        type instanceof Type.Capability ? "cap_transfer" : names.type(type), name);
  }

  /** Passes on what {@link #parameters} declares. */
  static String arguments(Type type, String name) {
    return type == Type.Blob.DATA ? name + ", " + name + "_size" : name;
  }

  /** A statement that stores {@code value} in the {@code cap_struct_builder} {@code to}. */
  String write(String to, Type type, int offset, Literal defaultValue) {
    long defaultBits = bits(defaultValue);
    if (type == Type.Primitive.BOOL) {
      return "cap_set_bit(&%s, %s, %svalue);".formatted(to, offset, defaultBits == 0 ? "" : "!");
    }
    if (!type.isPointer()) {
      String bits = isFloat(type) ? "cap_float" + type.bits() + "_bits(value)" : "(uint64_t)value";
      return "cap_set_scalar(&%s, %s, %s);"
          .formatted(to, place(type, offset), xor(bits, defaultBits));
    }
    String slot = slot(to, offset);
    if (type instanceof Type.Blob) {
      String function = type == Type.Blob.TEXT ? "cap_write_text(" : "cap_write_data(";
      return function + slot + ", " + arguments(type, "value") + ");";
    }
    if (type instanceof Type.Capability) {
      return "cap_write_cap(" + slot + ", value);";
    }
    if (type.isOpen()) {
      return "cap_write_any(" + slot + ", value);";
    }
    String function = type instanceof Type.ListOf ? "cap_write_list(" : "cap_write_struct(";
    return function + slot + ", &value.raw);";
  }

  /** A statement that puts a value back to its default. */
  static String clear(String to, Type type, int offset) {
    if (type.isPointer()) {
      return "cap_clear_field(&" + to + ", " + offset + ");";
    }
    return type == Type.Primitive.BOOL
        ? "cap_set_bit(&" + to + ", " + offset + ", false);"
        : "cap_set_scalar(&" + to + ", " + place(type, offset) + ", 0);";
  }

  /** The {@code cap_struct} that a pointer leads to, which probably has this schema's sizes. */
  static String readStruct(StructDecl struct, String pointer) {
    return "cap_expect_struct(" + pointer + ", " + size(struct) + ")";
  }

  /** A new struct, as its typed builder. */
  static String newStruct(StructDecl struct, String slot) {
    return CNames.literal(
        CNames.of(struct) + "_builder", "cap_init_struct(" + slot + ", " + size(struct) + ")");
  }

  /** A new list of {@code count} elements, as its typed builder. */
  String newList(Type.ListOf list, String slot) {
    String call =
        list.element() instanceof Type.StructRef element
            ? "cap_init_struct_list(" + slot + ", " + size(schemas.struct(element.id()))
            : "cap_init_list(" + slot + ", " + elementSize(list.element());
    return CNames.literal(names.type(list) + "_builder", call + ", count)");
  }

  /** A statement that visits all that {@code value}, of a pointer type, leads to. */
  String check(Type type, String value) {
    if (type.isOpen()) {
      String kind = type == Type.Any.STRUCT ? "_struct" : type == Type.Any.LIST ? "_list" : "";
      return "cap_check_any" + kind + "(" + value + ");";
    }
    boolean deep = type instanceof Type.StructRef || type instanceof Type.ListOf;
    return deep ? names.type(type) + "_check(" + value + ");" : "(void)" + value + ";";
  }

  static String slot(String to, int offset) {
    return "cap_field_slot(&" + to + ", " + offset + ")";
  }

  private static String size(StructDecl struct) {
    return struct.dataWords() + ", " + struct.pointerCount();
  }

  private static String place(Type type, int offset) {
    int bytes = type.bits() / Byte.SIZE;
    return offset * bytes + ", " + bytes;
  }

  private static String elementSize(Type element) {
    if (element.isPointer()) {
      return element instanceof Type.StructRef ? "CAP_ELEMENT_STRUCT" : "CAP_ELEMENT_POINTER";
    }
    return switch (element.bits()) {
      case 0 -> "CAP_ELEMENT_VOID";
      case 1 -> "CAP_ELEMENT_BIT";
      case 8 -> "CAP_ELEMENT_BYTE";
      case 16 -> "CAP_ELEMENT_TWO_BYTES";
      case 32 -> "CAP_ELEMENT_FOUR_BYTES";
      default -> "CAP_ELEMENT_EIGHT_BYTES";
    };
  }

  private static boolean isFloat(Type type) {
    return type == Type.Primitive.FLOAT32 || type == Type.Primitive.FLOAT64;
  }

  private static long bits(Literal literal) {
    return literal instanceof Literal.Bits bits ? bits.bits() : 0;
  }

  private static String xor(String value, long defaultBits) {
    return defaultBits == 0 ? value : value + " ^ " + CLiterals.hex(defaultBits);
  }
}
