package dev.capvm.schema.model;

import java.util.List;
import java.util.stream.Stream;

/**
 * A .capnp file.
 *
 * @param name its path below its source or import directory, such as {@code console.capnp}
 * @param namespace what tells its names from those of other files: the value of its {@code cPrefix}
 *     annotation, or else of its C++ {@code namespace}, or else its stem
 * @param requested whether it was named to the compiler. A file that was only imported holds just
 *     the declarations that others use
 * @param imports its import statements; known only if it was requested
 * @param declarations the top-level ones
 */
public record SchemaFile(
    long id,
    String name,
    String namespace,
    String doc,
    boolean requested,
    List<Import> imports,
    List<Declaration> declarations) {
  public SchemaFile {
    imports = List.copyOf(imports);
    declarations = List.copyOf(declarations);
  }

  /** An import statement: the id of the file that it found, and the path as it is written. */
  public record Import(long id, String path) {}

  /** The name without directories and without {@code .capnp}. */
  public String stem() {
    return stem(name);
  }

  static String stem(String name) {
    return name.substring(name.lastIndexOf('/') + 1).replaceFirst("\\.capnp$", "");
  }

  /** The declarations at every depth, each before those nested in it. Groups are not among them. */
  public List<Declaration> allDeclarations() {
    return declarations.stream().flatMap(SchemaFile::withNested).toList();
  }

  private static Stream<Declaration> withNested(Declaration declaration) {
    return Stream.concat(
        Stream.of(declaration), declaration.nested().stream().flatMap(SchemaFile::withNested));
  }
}
