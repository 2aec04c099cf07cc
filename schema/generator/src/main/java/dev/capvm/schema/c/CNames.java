package dev.capvm.schema.c;

import dev.capvm.schema.model.Declaration;
import dev.capvm.schema.model.Name;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import dev.capvm.schema.model.Type;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;

/** What a schema's declarations and types are called in C. */
final class CNames {
  /** C's keywords, and the lower-case macros of its headers and of gcc. */
  private static final Set<String> RESERVED =
      Set.of(
          """
          alignas alignof asm auto bool break case char complex const constexpr continue default do
          double else enum environ errno extern false float for goto if inline int linux long
          noreturn nullptr register restrict return short signed sizeof static stderr stdin stdout
          struct switch true typedef typeof union unix unsigned void volatile while\
          """
              .split("\\s"));

  private final Schemas schemas;

  CNames(Schemas schemas) {
    this.schemas = schemas;
  }

  /** {@code Outer_Inner}; for a method's lists, {@code Store_put_params}. */
  static String of(Declaration declaration) {
    List<String> path = new ArrayList<>(declaration.name().path());
    if (declaration instanceof StructDecl struct && struct.kind() == StructDecl.Kind.METHOD) {
      String last = path.remove(path.size() - 1);
      String suffix = last.endsWith("Params") ? "params" : "results";
      path.add(
          Character.toLowerCase(last.charAt(0))
              + last.substring(1, last.length() - suffix.length()));
      path.add(suffix);
    }
    return String.join("_", path);
  }

  /** {@code Outer.maxEntries} as {@code Outer_MAX_ENTRIES}. */
  static String constant(Name name) {
    List<String> path = new ArrayList<>(name.path());
    path.set(path.size() - 1, upper(name.simple()));
    return String.join("_", path);
  }

  static String upper(String name) {
    return name.replaceAll("(?<=.)(?=[A-Z])", "_").toUpperCase(Locale.ROOT);
  }

  /** A name that stands alone, as a parameter or a member does. */
  static String bare(String name) {
    return RESERVED.contains(name) ? name + "_" : name;
  }

  static String declare(String type, String name) {
    return type.endsWith("*") ? type + name : type + " " + name;
  }

  /** The C type that a getter returns. */
  String type(Type type) {
    if (type instanceof Type.Primitive primitive) {
      String word = primitive.schemaName().toLowerCase(Locale.ROOT);
      return switch (primitive) {
        case VOID, BOOL -> word;
        case FLOAT32 -> "float";
        case FLOAT64 -> "double";
        default -> word + "_t";
      };
    }
    if (type instanceof Type.Blob) {
      return type == Type.Blob.TEXT ? "const char *" : "cap_data";
    }
    return type instanceof Type.Capability ? "cap_id" : stem(type);
  }

  /** As the schema spells it, with {@code List(X)} as {@code X_list}. */
  private String stem(Type type) {
    if (type instanceof Type.Primitive primitive) {
      return primitive.schemaName();
    }
    if (type instanceof Type.ListOf list) {
      return stem(list.element()) + "_list";
    }
    if (type instanceof Type.EnumRef enumeration) {
      return of(schemas.enumeration(enumeration.id()));
    }
    if (type instanceof Type.StructRef struct) {
      return of(schemas.struct(struct.id()));
    }
    return type == Type.Blob.TEXT ? "Text" : "Data";
  }
}
