package dev.capvm.schema.c;

import dev.capvm.schema.model.Literal;
import dev.capvm.schema.model.Type;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** Writes list types. No file owns one, so each header defines those it uses, under a guard. */
final class ListWriter {
  private static final String ELEMENT = "cap_struct element = cap_list_element(&list.raw, index);";
  private static final String NEW_ELEMENT =
      "cap_struct_builder element = cap_list_builder_element(&list.raw, index);";

  private final Header header;
  private final CNames names;
  private final ValueAccessors access;
  private final Set<String> written = new HashSet<>();

  ListWriter(Header header, CNames names, ValueAccessors access) {
    this.header = header;
    this.names = names;
    this.access = access;
  }

  /** Defines {@code type} if it is a list, after the lists in it. */
  void write(Type type) {
    if (!(type instanceof Type.ListOf list) || !written.add(names.type(list))) {
      return;
    }
    write(list.element());
    String name = names.type(list);
    header.paragraph("");
    header.line("#ifndef CAPVM_HAVE_" + name);
    header.line("#define CAPVM_HAVE_" + name);
    header.line("typedef union { cap_list raw; uint32_t count; } " + header.define(name) + ";");
    header.line(
        "typedef union { cap_list_builder raw; uint32_t count; } "
            + header.define(name + "_builder")
            + ";");
    if (list.element() != Type.Primitive.VOID) {
      header.function(
          names.type(list.element()), name + "_at", name + " list, uint32_t index", at(list));
      setters(name, list.element());
    }
    if (list.element() instanceof Type.Capability cap) {
      header.function(
          "cap_id",
          name + "_take",
          name + " list, uint32_t index",
          ELEMENT,
          "cap_pointer pointer = cap_field(&element, 0);",
          "return " + access.take(cap, "pointer") + ";");
    }
    header.function("void", name + "_check", name + " list", check(name, list.element()));
    pointerViews(name, list);
    header.line("#endif");
  }

  private List<String> at(Type.ListOf list) {
    Type element = list.element();
    if (element == Type.Primitive.BOOL) {
      return List.of("return cap_list_bit(&list.raw, index);");
    }
    if (element instanceof Type.StructRef) {
      return List.of(
          "return "
              + CNames.literal(names.type(element), "cap_list_element(&list.raw, index)")
              + ";");
    }
    List<String> body = new ArrayList<>(List.of(ELEMENT));
    body.addAll(access.read("element", element, 0, new Literal.Null()));
    return body;
  }

  private void setters(String name, Type element) {
    String place = name + "_builder list, uint32_t index";
    String builder = names.type(element) + "_builder";
    if (element instanceof Type.StructRef) {
      header.function(
          builder,
          name + "_edit",
          place,
          NEW_ELEMENT,
          "return " + CNames.literal(builder, "element") + ";");
      return;
    }
    header.function(
        "void",
        name + "_set",
        place + ", " + access.parameters(element, "value"),
        element == Type.Primitive.BOOL
            ? List.of("cap_list_set_bit(&list.raw, index, value);")
            : List.of(NEW_ELEMENT, access.write("element", element, 0, new Literal.Null())));
    if (element instanceof Type.ListOf inner) {
      header.function(
          builder,
          name + "_init",
          place + ", size_t count",
          NEW_ELEMENT,
          "return " + access.newList(inner, ValueAccessors.slot("element", 0)) + ";");
    } else if (element.isOpen()) {
      header.function(
          "cap_slot",
          name + "_init",
          place,
          NEW_ELEMENT,
          "return " + ValueAccessors.slot("element", 0) + ";");
    }
  }

  /** Reads and starts the list where the schema has an AnyPointer or a type parameter. */
  private void pointerViews(String name, Type.ListOf list) {
    header.function(
        name,
        name + "_from_any",
        "cap_pointer pointer",
        name + " list = " + access.follow(list, "pointer") + ";",
        name + "_check(list);",
        "return list;");
    header.function(
        name + "_builder",
        name + "_in_any",
        "cap_slot slot, size_t count",
        "return " + access.newList(list, "slot") + ";");
  }

  private String check(String name, Type element) {
    return element.isPointer()
        ? "for (uint32_t i = 0; i < list.count; i++) "
            + access.check(element, name + "_at(list, i)")
        : "(void)list;";
  }
}
