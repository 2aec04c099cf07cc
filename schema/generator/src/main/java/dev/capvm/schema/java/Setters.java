package dev.capvm.schema.java;

import dev.capvm.schema.model.Field;
import dev.capvm.schema.model.StructDecl;
import dev.capvm.schema.model.Type;

/**
 * Writes a Builder's {@code setX}, {@code initX} and {@code copyFrom}.
 *
 * <p>Structs are copied by their schema. The runtime's copy fails on a capability, and turns a list
 * of one-word structs into a form that its own builders then misread.
 */
final class Setters {
  private final Source out;
  private final JavaNames names;
  private final JavaTypes types;
  private final StructDecl struct;

  Setters(Source out, JavaNames names, JavaTypes types, StructDecl struct) {
    this.out = out;
    this.names = names;
    this.types = types;
    this.struct = struct;
  }

  void write() {
    for (Field field : struct.fields()) {
      if (field instanceof Field.Group group) {
        initGroup(group);
      } else if (field instanceof Field.Slot slot) {
        slot(slot);
      }
    }
    if (struct.kind() != StructDecl.Kind.GROUP) {
      out.method(
          "Replaces the contents with a deep copy. Pointers that the schema lacks are left out.",
          "public void copyFrom(Reader other)",
          "_resetTo(other);",
          "_copyPointers(other);");
    }
    copyPointers();
  }

  private void slot(Field.Slot slot) {
    Type type = slot.type();
    if (type == Type.Primitive.VOID) {
      open(slot, "void set", "");
      out.close();
      return;
    }
    open(slot, "void set", types.reader(type) + " value");
    store(slot);
    out.close();
    if (type instanceof Type.Blob) {
      String property = JavaNames.property(slot);
      String plain = type == Type.Blob.TEXT ? "java.lang.String" : "byte[]";
      out.method(
          slot.doc(),
          "public void set" + property + "(" + plain + " value)",
          "set" + property + "(new " + types.reader(type) + "(value));");
    }
    if (type.isPointer() && !(type instanceof Type.Capability)) {
      boolean sized = !(type instanceof Type.StructRef);
      open(slot, types.builder(type) + " init", sized ? "int size" : "");
      out.line(
          "return _initPointerField(%s, %s, %s);",
          types.factory(type), slot.offset(), sized ? "size" : "0");
      out.close();
    }
  }

  private void store(Field.Slot slot) {
    Type type = slot.type();
    String init = "init" + JavaNames.property(slot);
    if (!type.isPointer()) {
      String value = type instanceof Type.EnumRef ? "(short) value.ordinal()" : "value";
      out.line(
          "_set%sField(%s, %s%s);",
          JavaTypes.storage(type), slot.offset(), value, Getters.mask(slot));
    } else if (type instanceof Type.Capability) {
      out.line("_setCapability(%s, value);", slot.offset());
    } else if (type == Type.Blob.DATA) {
      out.line("_setData(%s, value);", slot.offset());
    } else if (type instanceof Type.StructRef) {
      out.line("%s().copyFrom(value);", init);
    } else if (type instanceof Type.ListOf list && type.innermost() instanceof Type.StructRef) {
      copyStructs(list, init + "(value.size())", "value", 0);
    } else {
      out.line("_setPointerField(%s, %s, value);", types.factory(type), slot.offset());
    }
  }

  private void copyStructs(Type.ListOf list, String target, String source, int level) {
    String to = "to" + level;
    String index = "i" + level;
    String element = source + ".get(" + index + ")";
    out.line("var %s = %s;", to, target);
    out.open("for (int %s = 0; %1$s < %s.size(); %1$s++)", index, to);
    if (list.element() instanceof Type.ListOf inner) {
      String from = "from" + level;
      out.line("var %s = %s;", from, element);
      copyStructs(inner, to + ".init(" + index + ", " + from + ".size())", from, level + 1);
    } else {
      out.line("%s.get(%s).copyFrom(%s);", to, index, element);
    }
    out.close();
  }

  private void initGroup(Field.Group group) {
    open(group, names.qualified(group.body().id()) + ".Builder init", "");
    clear(group.body());
    out.line("return get%s();", JavaNames.property(group));
    out.close();
  }

  /** Zero bits are every field's default, whatever another member of the union left there. */
  private void clear(StructDecl group) {
    group.union().ifPresent(union -> out.line("_setShortField(%s, (short) 0);", union.offset()));
    for (Field field : group.fields()) {
      if (field instanceof Field.Group inner) {
        clear(inner.body());
      } else if (field instanceof Field.Slot slot && slot.type().isPointer()) {
        out.line("_clearPointerField(%s);", slot.offset());
      } else if (field instanceof Field.Slot slot && slot.type() != Type.Primitive.VOID) {
        String zero = JavaTypes.bits(slot.type().bits(), 0);
        out.line("_set%sField(%s, %s);", JavaTypes.storage(slot.type()), slot.offset(), zero);
      }
    }
  }

  private void copyPointers() {
    out.member("");
    out.open("void _copyPointers(Reader other)");
    for (Field field : struct.fields()) {
      String property = JavaNames.property(field);
      if (field instanceof Field.Group) {
        String guard = field.inUnion() ? "if (other.is" + property + "()) " : "";
        out.line("%sget%s()._copyPointers(other.get%2$s());", guard, property);
      } else if (field instanceof Field.Slot slot && slot.type().isPointer()) {
        out.line("if (other.has%s()) set%1$s(other.get%1$s());", property);
      }
    }
    out.close();
  }

  /** Opens a method that writes a field, and makes that field the member of its union. */
  private void open(Field field, String typeAndVerb, String parameter) {
    out.member(field.doc());
    out.open("public %s%s(%s)", typeAndVerb, JavaNames.property(field), parameter);
    if (field.inUnion()) {
      int offset = struct.union().orElseThrow().offset();
      out.line("_setShortField(%s, (short) %s);", offset, field.discriminant());
    }
  }
}
