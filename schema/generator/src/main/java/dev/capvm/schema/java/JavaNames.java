package dev.capvm.schema.java;

import dev.capvm.schema.model.Declaration;
import dev.capvm.schema.model.Field;
import dev.capvm.schema.model.Method;
import dev.capvm.schema.model.Name;
import dev.capvm.schema.model.SchemaFile;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.model.StructDecl;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import javax.lang.model.SourceVersion;

/**
 * The Java name of everything in a set of schemas. A name that Java or the bindings already use
 * gets a trailing underscore, which a schema's own names cannot contain.
 */
final class JavaNames {
  private static final Set<String> RESERVED_CLASSES =
      Set.of("Reader", "Builder", "Factory", "Which", "Server");
  private static final Set<String> RESERVED_CONSTANTS = Set.of("ID", "NAME", "STRUCT_SIZE");

  private final Map<Long, String> classes = new HashMap<>();

  JavaNames(Schemas schemas, String javaPackage) {
    for (SchemaFile file : schemas.files()) {
      assign(file.declarations(), javaPackage, RESERVED_CLASSES);
    }
  }

  private void assign(List<Declaration> siblings, String scope, Set<String> enclosing) {
    Set<String> taken = new HashSet<>(enclosing);
    for (Declaration declaration : siblings) {
      String name = declaration.name().simple();
      while (!taken.add(name)) {
        name += "_";
      }
      classes.put(declaration.id(), scope + "." + name);
      Set<String> inner = new HashSet<>(enclosing);
      inner.add(name);
      assign(children(declaration), scope + "." + name, inner);
    }
  }

  /** What becomes a member of a declaration's class: nested declarations, then groups. */
  static List<Declaration> children(Declaration declaration) {
    List<Declaration> children = new ArrayList<>(declaration.nested());
    if (declaration instanceof StructDecl struct) {
      for (Field field : struct.fields()) {
        if (field instanceof Field.Group group) {
          children.add(group.body());
        }
      }
    }
    return children;
  }

  /** The full name of the class of a struct, group, enum or interface. */
  String qualified(long id) {
    return Optional.ofNullable(classes.get(id)).orElseThrow();
  }

  String simple(Declaration declaration) {
    String qualified = qualified(declaration.id());
    return qualified.substring(qualified.lastIndexOf('.') + 1);
  }

  /** The class for the top-level constants of {@code key-value.capnp} is KeyValueConstants. */
  static String constantsClass(SchemaFile file) {
    String name =
        Pattern.compile("[^A-Za-z0-9]+")
            .splitAsStream(file.stem())
            .filter(word -> !word.isEmpty())
            .map(Name::capitalize)
            .collect(Collectors.joining("", "", "Constants"));
    return SourceVersion.isIdentifier(name) ? name : "_" + name;
  }

  /** What follows {@code get}, {@code set} and the like. */
  static String property(Field field) {
    return Name.capitalize(field.name()) + (field.name().equals("class") ? "_" : "");
  }

  static String method(Method method) {
    return method.name() + (SourceVersion.isKeyword(method.name()) ? "_" : "");
  }

  /** The name of a static field. */
  static String constant(String name) {
    String constant = upperSnake(name);
    return constant + (RESERVED_CONSTANTS.contains(constant) ? "_" : "");
  }

  /** {@code writeLine} as {@code WRITE_LINE}. Each capital starts a word, so no two names meet. */
  static String upperSnake(String name) {
    return name.replaceAll("(?=[A-Z])", "_").toUpperCase(Locale.ROOT);
  }
}
