package dev.capvm.schema.c;

import dev.capvm.schema.model.Field;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import dev.capvm.schema.model.Type;
import dev.capvm.schema.model.Union;
import java.util.ArrayList;
import java.util.List;

/** Writes the reader and the builder of a struct or group. */
final class StructWriter {
  private static final String READER = "reader.raw";
  private static final String BUILDER = "builder.raw";

  private final Header header;
  private final Schemas schemas;
  private final CNames names;
  private final ValueAccessors access;
  private final StructDecl struct;
  private final String name;

  StructWriter(Header header, Schemas schemas, StructDecl struct) {
    this.header = header;
    this.schemas = schemas;
    this.names = new CNames(schemas);
    this.access = new ValueAccessors(schemas, names);
    this.struct = struct;
    this.name = CNames.of(struct);
  }

  /** Writes what needs nothing from another file. */
  void declare() {
    header.paragraph(struct.doc());
    header.line("typedef struct { cap_struct raw; } " + name + ";");
    header.line(
        "typedef struct { cap_struct_builder raw; } " + header.define(name + "_builder") + ";");
    header.line("static inline void " + name + "_check(" + name + " reader);");
    if (struct.union().isPresent()) {
      header.line("typedef enum CAP_OPEN_ENUM {");
      for (Field member : struct.union().get().members()) {
        header.line("  " + tag(member) + " = " + member.discriminant() + ",");
      }
      header.line("} " + header.define(name + "_tag") + ";");
    }
    groups().forEach(StructWriter::declare);
  }

  void define() {
    if (struct.union().isPresent()) {
      header.paragraph("");
      header.function(
          name + "_tag",
          name + "_which",
          name + " reader",
          "return (%s_tag)cap_get_scalar(&%s, %s);"
              .formatted(name, READER, tagPlace(struct.union().get())));
    }
    for (Field field : struct.fields()) {
      if (field instanceof Field.Group group) {
        group(group);
      } else if (field instanceof Field.Slot slot) {
        slot(slot);
      }
    }
    header.paragraph("");
    header.function("void", name + "_check", name + " reader", check());
    if (struct.kind() != StructDecl.Kind.GROUP) {
      roots();
    }
    groups().forEach(StructWriter::define);
  }

  private List<StructWriter> groups() {
    return struct.fields().stream()
        .filter(Field.Group.class::isInstance)
        .map(group -> new StructWriter(header, schemas, ((Field.Group) group).body()))
        .toList();
  }

  private void group(Field.Group group) {
    String type = CNames.of(group.body());
    header.paragraph(group.doc());
    getter(type, "get", group, List.of("return " + CNames.literal(type, READER) + ";"));
    List<String> body = new ArrayList<>();
    clear(group.body(), body);
    body.add("return " + CNames.literal(type + "_builder", BUILDER) + ";");
    setter(type + "_builder", "init", group, "", body);
  }

  private static void clear(StructDecl group, List<String> body) {
    group
        .union()
        .ifPresent(u -> body.add(ValueAccessors.clear(BUILDER, Type.Primitive.UINT16, u.offset())));
    for (Field field : group.fields()) {
      if (field instanceof Field.Group inner) {
        clear(inner.body(), body);
      } else if (field instanceof Field.Slot slot && slot.type() != Type.Primitive.VOID) {
        body.add(ValueAccessors.clear(BUILDER, slot.type(), slot.offset()));
      }
    }
  }

  private void slot(Field.Slot slot) {
    Type type = slot.type();
    if (type == Type.Primitive.VOID) {
      if (slot.inUnion()) {
        header.paragraph(slot.doc());
        setter("void", "set", slot, "", List.of());
      }
      return;
    }
    header.paragraph(slot.doc());
    getter(
        names.type(type),
        "get",
        slot,
        access.read(READER, type, slot.offset(), slot.defaultValue()));
    setter(
        "void",
        "set",
        slot,
        ", " + access.parameters(type, "value"),
        List.of(access.write(BUILDER, type, slot.offset(), slot.defaultValue())));
    if (type.isPointer()) {
      pointerExtras(slot);
    }
  }

  private void pointerExtras(Field.Slot slot) {
    Type type = slot.type();
    String pointer = "cap_field(&" + READER + ", " + slot.offset() + ")";
    String place = ValueAccessors.slot(BUILDER, slot.offset());
    String builder = names.type(type) + "_builder";
    getter("bool", "has", slot, List.of("return !cap_is_null(" + pointer + ");"));
    if (type instanceof Type.Capability cap) {
      getter(
          "cap_id",
          "take",
          slot,
          List.of(
              "cap_pointer pointer = " + pointer + ";",
              "return " + access.take(cap, "pointer") + ";"));
    } else if (type instanceof Type.StructRef inner) {
      init(builder, slot, "", ValueAccessors.newStruct(schemas.struct(inner.id()), place));
    } else if (type instanceof Type.ListOf list) {
      init(builder, slot, ", size_t count", access.newList(list, place));
    } else if (type.isOpen()) {
      init("cap_slot", slot, "", place);
    } else if (type == Type.Blob.DATA) {
      init("uint8_t *", slot, ", size_t size", "cap_write_data(" + place + ", NULL, size)");
    }
  }

  private void init(String result, Field field, String parameters, String value) {
    setter(result, "init", field, parameters, List.of("return " + value + ";"));
  }

  /** A member that its union does not hold reads as its default, never as another's bytes. */
  private void getter(String result, String verb, Field field, List<String> statements) {
    List<String> body = new ArrayList<>();
    if (field.inUnion()) {
      body.add(
          "if (%1$s_which(reader) != %2$s) reader = CAP_EMPTY(%1$s);".formatted(name, tag(field)));
    }
    body.addAll(statements);
    header.function(result, accessor(verb, field), name + " reader", body);
  }

  private void setter(
      String result, String verb, Field field, String parameters, List<String> statements) {
    List<String> body = new ArrayList<>();
    if (field.inUnion()) {
      String place = tagPlace(struct.union().orElseThrow());
      body.add("cap_set_scalar(&" + BUILDER + ", " + place + ", " + tag(field) + ");");
    }
    body.addAll(statements);
    header.function(result, accessor(verb, field), name + "_builder builder" + parameters, body);
  }

  private List<String> check() {
    List<String> body = new ArrayList<>();
    // Null pointers and defaults belong to no message. Stopping there ends a recursive type.
    body.add("if (!" + READER + ".place.message) return;");
    for (Field field : struct.fields()) {
      String value = accessor("get", field) + "(reader)";
      if (field instanceof Field.Group group) {
        body.add(CNames.of(group.body()) + "_check(" + value + ");");
      } else if (field instanceof Field.Slot slot && slot.type().isPointer()) {
        body.add(access.check(slot.type(), value));
      }
    }
    return body;
  }

  /** Reads and starts the struct as a whole message, or where a schema has an AnyPointer. */
  private void roots() {
    if (struct.kind() == StructDecl.Kind.STRUCT) {
      header.function(name, name + "_from_any", "cap_pointer pointer", readChecked("pointer"));
      header.function(
          name + "_builder",
          name + "_in_any",
          "cap_slot slot",
          "return " + ValueAccessors.newStruct(struct, "slot") + ";");
    }
    List<String> open = new ArrayList<>();
    open.add("cap_pointer root = cap_message_open(message, bytes, size);");
    open.addAll(readChecked("root"));
    header.function(
        name, name + "_open", "cap_message *message, const void *bytes, size_t size", open);
    header.function(
        name + "_builder",
        name + "_build",
        "cap_builder *builder, void *buffer, size_t size",
        "return "
            + ValueAccessors.newStruct(struct, "cap_builder_open(builder, buffer, size)")
            + ";");
  }

  private List<String> readChecked(String pointer) {
    return List.of(
        name + " reader = {" + ValueAccessors.readStruct(struct, pointer) + "};",
        name + "_check(reader);",
        "return reader;");
  }

  private String accessor(String verb, Field field) {
    return name + "_" + verb + "_" + field.name();
  }

  private String tag(Field member) {
    return header.constant(name + "." + member.name(), name + "_" + CNames.upper(member.name()));
  }

  private static String tagPlace(Union union) {
    return union.offset() * Short.BYTES + ", " + Short.BYTES;
  }
}
