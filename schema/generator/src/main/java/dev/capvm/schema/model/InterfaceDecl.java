package dev.capvm.schema.model;

import java.util.List;

/**
 * An interface.
 *
 * @param superclasses the ids of the interfaces that it extends directly
 * @param methods its own, each at the index that is its ordinal
 * @param nested what is declared inside, then the structs of the methods' parameter and result
 *     lists
 */
public record InterfaceDecl(
    long id,
    Name name,
    String doc,
    List<Long> superclasses,
    List<Method> methods,
    List<Declaration> nested)
    implements Declaration {
  public InterfaceDecl {
    superclasses = List.copyOf(superclasses);
    methods = List.copyOf(methods);
    nested = List.copyOf(nested);
  }
}
