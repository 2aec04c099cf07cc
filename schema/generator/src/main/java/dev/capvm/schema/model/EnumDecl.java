package dev.capvm.schema.model;

import java.util.List;

/** An enum. Its enumerants are in the order of their ordinals. */
public record EnumDecl(long id, Name name, String doc, List<Enumerant> enumerants)
    implements Declaration {
  public EnumDecl {
    enumerants = List.copyOf(enumerants);
  }

  /** One value of an enum. */
  public record Enumerant(String name, String doc, int ordinal) {}
}
