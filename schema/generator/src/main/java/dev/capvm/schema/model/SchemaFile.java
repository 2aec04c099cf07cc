package dev.capvm.schema.model;

import java.util.List;
import java.util.stream.Stream;

/**
 * A .capnp file.
 *
 * @param name its path below its source or import directory, such as {@code console.capnp}
 * @param requested whether it was named to the compiler. A file that was only imported holds just
 *     the declarations that others use
 * @param declarations the top-level ones
 */
public record SchemaFile(
    long id, String name, String doc, boolean requested, List<Declaration> declarations) {
  public SchemaFile {
    declarations = List.copyOf(declarations);
  }

  /** The name without directories and without {@code .capnp}. */
  public String stem() {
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
