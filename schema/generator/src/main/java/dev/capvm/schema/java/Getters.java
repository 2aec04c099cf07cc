package dev.capvm.schema.java;

import dev.capvm.schema.model.Field;
import dev.capvm.schema.model.Literal;
import dev.capvm.schema.model.StructDecl;
import dev.capvm.schema.model.Type;
import java.util.Optional;

/** Writes {@code which}, {@code isX}, {@code hasX} and {@code getX}, for a Reader or a Builder. */
final class Getters {
  private final Source out;
  private final JavaNames names;
  private final JavaTypes types;
  private final StructDecl struct;

  Getters(Source out, JavaNames names, JavaTypes types, StructDecl struct) {
    this.out = out;
    this.names = names;
    this.types = types;
    this.struct = struct;
  }

  /** The static fields that hold the defaults of pointers. */
  void defaults() {
    for (Field field : struct.fields()) {
      if (field instanceof Field.Slot slot) {
        if (slot.defaultValue() instanceof Literal.Blob blob) {
          staticField(slot, types.reader(slot.type()), types.value(slot.type(), blob));
        } else if (slot.defaultValue() instanceof Literal.Pointer pointer) {
          // A segment, not a reader: that would make structs' static initializers need each other.
          staticField(slot, JavaTypes.RUNTIME + "SegmentReader", JavaTypes.segment(pointer));
        }
      }
    }
  }

  private void staticField(Field.Slot slot, String type, String value) {
    out.member("");
    out.line("private static final %s _%s = %s;", type, slot.name(), value);
  }

  private Optional<String> defaultOf(Field.Slot slot) {
    String field = "_" + slot.name();
    if (slot.defaultValue() instanceof Literal.Pointer) {
      return Optional.of(types.read(slot.type(), field));
    }
    return slot.defaultValue() instanceof Literal.Blob ? Optional.of(field) : Optional.empty();
  }

  void ofReader() {
    write(true);
  }

  void ofBuilder() {
    write(false);
  }

  private void write(boolean reader) {
    struct
        .union()
        .ifPresent(
            union ->
                out.method(
                    "",
                    "public Which which()",
                    "return Which.of(_getShortField(" + union.offset() + "));"));
    for (Field field : struct.fields()) {
      tests(field);
      if (field instanceof Field.Group group) {
        String type = names.qualified(group.body().id()) + (reader ? ".Reader" : ".Builder");
        open(field, type);
        out.line(
            "return new %s(%s%s);", type, StructEmitter.LOCATION, reader ? ", nestingLimit" : "");
        out.close();
      } else if (field instanceof Field.Slot slot && slot.type() != Type.Primitive.VOID) {
        open(field, reader ? types.reader(slot.type()) : types.builder(slot.type()));
        slot(slot, reader);
        out.close();
      }
    }
  }

  private void tests(Field field) {
    String property = JavaNames.property(field);
    if (field.inUnion()) {
      out.method(
          "",
          "public boolean is" + property + "()",
          "return which() == Which." + JavaNames.upperSnake(field.name()) + ";");
    }
    if (field instanceof Field.Slot slot && slot.type().isPointer()) {
      String isSet = field.inUnion() ? "is" + property + "() && " : "";
      out.method(
          "",
          "public boolean has" + property + "()",
          "return " + isSet + "!_pointerFieldIsNull(" + slot.offset() + ");");
    }
  }

  private void open(Field field, String type) {
    out.member(field.doc());
    out.open("public %s get%s()", type, JavaNames.property(field));
    if (field.inUnion()) {
      out.line("_require(is%s(), \"%s\");", JavaNames.property(field), field.name());
    }
  }

  private void slot(Field.Slot slot, boolean reader) {
    Type type = slot.type();
    if (!type.isPointer()) {
      String bits = "_get" + JavaTypes.storage(type) + "Field(" + slot.offset() + mask(slot) + ")";
      out.line(
          "return %s;",
          type instanceof Type.EnumRef ? types.reader(type) + ".of(" + bits + ")" : bits);
    } else if (type instanceof Type.Capability) {
      out.line("return _getCapability(%s);", slot.offset());
    } else {
      if (reader) {
        defaultOf(slot).ifPresent(value -> ifNull(slot, "return " + value));
        checkList(slot);
      } else if (defaultOf(slot).isPresent()) {
        ifNull(slot, "set" + JavaNames.property(slot) + "(" + defaultOf(slot).get() + ")");
      } else if (type instanceof Type.ListOf) { // The runtime cannot get a null list's builder.
        ifNull(slot, "return init" + JavaNames.property(slot) + "(0)");
      }
      out.line("return _getPointerField(%s, %s);", types.factory(type), slot.offset());
    }
  }

  private void ifNull(Field.Slot slot, String statement) {
    out.line("if (_pointerFieldIsNull(%s)) %s;", slot.offset(), statement);
  }

  private void checkList(Field.Slot slot) {
    if (!(slot.type() instanceof Type.ListOf)) {
      return;
    }
    int pointerLevels = 0;
    for (Type type = slot.type(); type instanceof Type.ListOf list; type = list.element()) {
      if (list.element() instanceof Type.ListOf || list.element() instanceof Type.Blob) {
        pointerLevels++;
      }
    }
    boolean ofStructs = slot.type().innermost() instanceof Type.StructRef;
    if (pointerLevels > 0 || ofStructs) {
      out.line("_checkList(%s, %s, %s);", slot.offset(), pointerLevels, ofStructs);
    }
  }

  /** The last argument of a primitive's accessor, if the field has a default to be XORed with. */
  static String mask(Field.Slot slot) {
    return slot.defaultValue() instanceof Literal.Bits mask && mask.bits() != 0
        ? ", " + JavaTypes.bits(slot.type().bits(), mask.bits())
        : "";
  }
}
