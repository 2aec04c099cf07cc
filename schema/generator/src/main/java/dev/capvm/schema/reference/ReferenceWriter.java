package dev.capvm.schema.reference;

import dev.capvm.schema.dynamic.Decoder;
import dev.capvm.schema.dynamic.Limits;
import dev.capvm.schema.dynamic.Value;
import dev.capvm.schema.model.ConstDecl;
import dev.capvm.schema.model.Declaration;
import dev.capvm.schema.model.EnumDecl;
import dev.capvm.schema.model.Field;
import dev.capvm.schema.model.InterfaceDecl;
import dev.capvm.schema.model.Literal;
import dev.capvm.schema.model.Method;
import dev.capvm.schema.model.SchemaFile;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import dev.capvm.schema.model.Type;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** Writes the interface reference: a section for each file, and a table for each declaration. */
public final class ReferenceWriter {
  /** A code span, which Markdown leaves alone, or a character that would start HTML. */
  private static final Pattern CODE_OR_HTML = Pattern.compile("`[^`]*`|[<&]");

  private final Schemas schemas;
  private final StringBuilder page = new StringBuilder("# Interface reference\n");

  private ReferenceWriter(Schemas schemas) {
    this.schemas = schemas;
  }

  /** The page for all the files, imported ones included, so that every link has a target. */
  public static String write(Schemas schemas) {
    ReferenceWriter writer = new ReferenceWriter(schemas);
    writer.contents();
    schemas.files().forEach(writer::file);
    return writer.page.toString();
  }

  private void contents() {
    List<List<String>> rows = new ArrayList<>();
    for (SchemaFile file : schemas.files()) {
      String interfaces =
          file.allDeclarations().stream()
              .filter(InterfaceDecl.class::isInstance)
              .map(ReferenceWriter::link)
              .collect(Collectors.joining(", "));
      rows.add(List.of(file.name(), interfaces, file.doc()));
    }
    table(List.of("File", "Interfaces", "Description"), rows);
  }

  private void file(SchemaFile file) {
    paragraph("## " + file.name());
    paragraph(file.doc());
    constants(file);
    for (Declaration declaration : file.allDeclarations()) {
      if (declaration instanceof InterfaceDecl iface) {
        heading(iface, "Interface `0x%016x`.".formatted(iface.id()));
        table(
            List.of("Ordinal", "Method", "Parameters", "Results", "Description"),
            iface.methods().stream().map(this::method).toList());
      } else if (declaration instanceof StructDecl struct
          && struct.kind() == StructDecl.Kind.STRUCT) {
        heading(struct, "Struct.");
        table(List.of("Field", "Type", "Description"), fields(struct, ""));
      } else if (declaration instanceof EnumDecl enumeration) {
        heading(enumeration, "Enum.");
        table(
            List.of("Number", "Name", "Description"),
            enumeration.enumerants().stream()
                .map(e -> List.of(String.valueOf(e.ordinal()), code(e.name()), e.doc()))
                .toList());
      }
    }
  }

  private void constants(SchemaFile file) {
    List<List<String>> rows = new ArrayList<>();
    for (Declaration declaration : file.allDeclarations()) {
      if (declaration instanceof ConstDecl constant) {
        String value = value(constant.type(), constant.value());
        rows.add(
            List.of(
                code(constant.name().qualified()), type(constant.type()), value, constant.doc()));
      }
    }
    table(List.of("Constant", "Type", "Value", "Description"), rows);
  }

  private List<String> method(Method method) {
    return List.of(
        String.valueOf(method.ordinal()),
        code(method.name()),
        parameters(schemas.struct(method.paramsId())),
        parameters(schemas.struct(method.resultsId())),
        method.doc());
  }

  private String parameters(StructDecl struct) {
    if (struct.kind() != StructDecl.Kind.METHOD) {
      return link(struct);
    }
    return struct.slots().stream()
        .map(slot -> code(slot.name()) + ": " + typeAndDefault(slot))
        .collect(Collectors.joining(", "));
  }

  private List<List<String>> fields(StructDecl struct, String prefix) {
    List<List<String>> rows = new ArrayList<>();
    for (Field field : struct.fields()) {
      String name = code(prefix + field.name()) + (field.inUnion() ? " (union member)" : "");
      if (field instanceof Field.Slot slot) {
        rows.add(List.of(name, typeAndDefault(slot), field.doc()));
      } else if (field instanceof Field.Group group) {
        boolean isUnion = group.body().fields().stream().allMatch(Field::inUnion);
        rows.add(List.of(name, isUnion ? "union" : "group", field.doc()));
        rows.addAll(fields(group.body(), prefix + field.name() + "."));
      }
    }
    return rows;
  }

  private String typeAndDefault(Field.Slot slot) {
    Literal value = slot.defaultValue();
    boolean usual = value instanceof Literal.Null || value.equals(new Literal.Bits(0));
    return type(slot.type()) + (usual ? "" : " = " + value(slot.type(), value));
  }

  private String type(Type type) {
    if (type instanceof Type.Primitive primitive) {
      return primitive.schemaName();
    } else if (type instanceof Type.ListOf list) {
      return "List(" + type(list.element()) + ")";
    } else if (type instanceof Type.StructRef ref) {
      return link(schemas.struct(ref.id()));
    } else if (type instanceof Type.EnumRef ref) {
      return link(schemas.enumeration(ref.id()));
    } else if (type instanceof Type.Capability cap) {
      return cap.equals(Type.Capability.ANY)
          ? "Capability"
          : link(schemas.iface(cap.interfaceId()));
    }
    if (type.isOpen()) {
      return (type instanceof Type.Any any ? any : Type.Any.POINTER).schemaName();
    }
    return type == Type.Blob.TEXT ? "Text" : "Data";
  }

  private String value(Type type, Literal literal) {
    Value value = Decoder.decode(schemas, type, literal, Limits.DEFAULT);
    // Large values of this type are mostly addresses and masks.
    if (type == Type.Primitive.UINT64 && value instanceof Value.Int n && n.value() >>> 8 != 0) {
      return code("0x" + Long.toHexString(n.value()));
    }
    return code(value.text().replace("`", "\\x60"));
  }

  private void heading(Declaration declaration, String kind) {
    paragraph("### " + declaration.name().qualified());
    paragraph((kind + " " + declaration.doc()).strip());
  }

  private void paragraph(String text) {
    if (!text.isEmpty()) {
      page.append('\n').append(escape(text)).append('\n');
    }
  }

  private void table(List<String> header, List<List<String>> rows) {
    if (!rows.isEmpty()) {
      page.append('\n');
      row(header);
      page.append("|---".repeat(header.size())).append("|\n");
      rows.forEach(this::row);
    }
  }

  private void row(List<String> cells) {
    for (String cell : cells) {
      page.append("| ").append(escape(cell).replace('\n', ' ').replace("|", "\\|")).append(' ');
    }
    page.append("|\n");
  }

  /** Doc comments may use Markdown, but neither HTML nor control characters. */
  private static String escape(String text) {
    return CODE_OR_HTML
        .matcher(text.replaceAll("[\\p{Cc}&&[^\n]]", " "))
        .replaceAll(match -> match.group().length() == 1 ? "\\\\$0" : "$0");
  }

  private static String link(Declaration declaration) {
    String name = declaration.name().qualified();
    return "[" + name + "](#" + name.replace(".", "").toLowerCase(Locale.ROOT) + ")";
  }

  private static String code(String text) {
    return "`" + text + "`";
  }
}
