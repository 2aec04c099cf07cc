package dev.capvm.schema.model;

import java.util.List;

/**
 * An interface.
 *
 * @param methods each at the index that is its ordinal
 * @param nested what is declared inside, then the structs of the methods' parameter and result
 *     lists
 */
public record InterfaceDecl(
    long id, Name name, String doc, List<Method> methods, List<Declaration> nested)
    implements Declaration {
  public InterfaceDecl {
    methods = List.copyOf(methods);
    nested = List.copyOf(nested);
  }
}
