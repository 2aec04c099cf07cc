package dev.capvm.schema.c;

import dev.capvm.schema.model.Declaration;
import dev.capvm.schema.model.InterfaceDecl;
import dev.capvm.schema.model.Name;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import dev.capvm.schema.model.Type;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Pattern;

/**
 * What a schema's declarations and types are called in C.
 *
 * <p>Generated code uses full names, which start with their file's prefix: {@code store_Store_get}.
 * A prefix has no capital letter and a short name such as {@code Store_get} starts with one, so
 * either can be told from the other. {@link Header} makes the short names work.
 */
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

  /** The keywords that C++ has beyond C's. */
  private static final Set<String> RESERVED_IN_CXX =
      Set.of(
          """
          and bitand bitor catch class compl concept consteval constinit decltype delete explicit
          export friend mutable namespace new noexcept not operator or private protected public
          requires template this throw try typeid typename using virtual xor\
          """
              .split("\\s"));

  /**
   * Starts the name of a function that programs reach through a macro of the SDK. Plain {@code
   * Store_new} is left to them, as it is the usual name of a constructor.
   */
  static final String BEHIND_MACRO = "cap_typed_";

  private static final Pattern PREFIX =
      Pattern.compile("^(" + BEHIND_MACRO + ")?[a-z][a-z0-9_]*_(?=[A-Z])");

  private final Schemas schemas;

  CNames(Schemas schemas) {
    this.schemas = schemas;
  }

  /** A namespace such as {@code web-session} or {@code capnp::rpc}, as a C identifier. */
  static String prefix(String namespace) {
    String prefix = namespace.toLowerCase(Locale.ROOT).replaceAll("[^a-z0-9]+", "_");
    prefix = prefix.matches("[a-z].*") ? prefix : "schema_" + prefix;
    return (prefix + "_").replaceAll("_+", "_");
  }

  /** A name without its prefix, if it has one. */
  static String shortName(String name) {
    return PREFIX.matcher(name).replaceFirst("$1");
  }

  /** The macro for an interface's id. It gives way to a nested type called ID. */
  static String id(InterfaceDecl iface) {
    boolean taken = iface.nested().stream().anyMatch(inner -> inner.name().simple().equals("ID"));
    return of(iface) + (taken ? "_ID_" : "_ID");
  }

  /** {@code file_Outer_Inner}; for a method's lists, {@code file_Store_put_params}. */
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
    return prefix(declaration.name().namespace()) + String.join("_", path);
  }

  /** {@code Outer.maxEntries} as {@code file_Outer_MAX_ENTRIES}. */
  static String constant(Name name) {
    List<String> path = new ArrayList<>(name.path());
    path.set(path.size() - 1, upper(name.simple()));
    return prefix(name.namespace()) + String.join("_", path);
  }

  static String upper(String name) {
    return name.replaceAll("(?<=.)(?=[A-Z])", "_").toUpperCase(Locale.ROOT);
  }

  /** A parameter's name. */
  static String bare(String name) {
    return RESERVED.contains(name) || RESERVED_IN_CXX.contains(name) ? name + "_" : name;
  }

  /** A member's name. Programs spell it, so C keeps a name that only C++ reserves. */
  static String member(String name) {
    return RESERVED_IN_CXX.contains(name)
        ? "CAP_C_OR_CXX(%1$s, %1$s_)".formatted(name)
        : bare(name);
  }

  /** A value of a struct or union type whose first member is {@code first}. */
  static String literal(String type, String first) {
    return "CAP_LITERAL(" + type + "){" + first + "}";
  }

  /** A value of a struct or union type that is all zero. */
  static String empty(String type) {
    return "CAP_EMPTY(" + type + ")";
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
    if (type.isOpen()) {
      return "cap_pointer";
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
    if (type instanceof Type.Capability cap) {
      // Plain Doc_list would be the stub of a method called list.
      return cap.equals(Type.Capability.ANY)
          ? "Capability"
          : of(schemas.iface(cap.interfaceId())) + "_cap";
    }
    if (type.isOpen()) {
      return "AnyPointer";
    }
    return type == Type.Blob.TEXT ? "Text" : "Data";
  }
}
