package dev.capvm.schema.model;

import java.util.List;

/** Something with an id and a name of its own. */
public sealed interface Declaration permits StructDecl, EnumDecl, InterfaceDecl, ConstDecl {
  long id();

  Name name();

  /** The doc comment, without its last line break; empty if there is none. */
  String doc();

  /** What is declared directly inside. */
  default List<Declaration> nested() {
    return List.of();
  }
}
