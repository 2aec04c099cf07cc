package dev.capvm.schema.model;

import java.util.List;
import java.util.stream.Stream;

/**
 * Where something is declared.
 *
 * @param file the {@link SchemaFile#name}
 * @param namespace the {@link SchemaFile#namespace}
 * @param path the enclosing declarations, outermost first, then the name itself
 */
public record Name(String file, String namespace, List<String> path) {
  public Name {
    path = List.copyOf(path);
  }

  /** The last part: {@code Inner}. */
  public String simple() {
    return path.get(path.size() - 1);
  }

  /** The name within its file: {@code Outer.Inner}. */
  public String qualified() {
    return String.join(".", path);
  }

  /** The name of something declared inside this. */
  public Name child(String name) {
    return new Name(file, namespace, Stream.concat(path.stream(), Stream.of(name)).toList());
  }

  /** {@code writeLine} as {@code WriteLine}. */
  public static String capitalize(String name) {
    return Character.toUpperCase(name.charAt(0)) + name.substring(1);
  }

  /** The place, as messages give it: {@code file.capnp: Outer.Inner}. */
  @Override
  public String toString() {
    return path.isEmpty() ? file : file + ": " + qualified();
  }
}
