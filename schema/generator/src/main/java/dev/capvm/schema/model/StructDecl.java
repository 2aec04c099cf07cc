package dev.capvm.schema.model;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/**
 * A struct, or the body of a group.
 *
 * @param dataWords the size of the data section. A group has the sizes of the struct that holds it
 * @param fields in the order of their ordinals, the union's members included
 * @param union the unnamed union. A named union is a group that holds only an unnamed one
 */
public record StructDecl(
    long id,
    Name name,
    String doc,
    Kind kind,
    int dataWords,
    int pointerCount,
    List<Field> fields,
    Optional<Union> union,
    List<Declaration> nested)
    implements Declaration {
  public StructDecl {
    fields = List.copyOf(fields);
    nested = List.copyOf(nested);
  }

  /** A method's list that has no fields. */
  static StructDecl empty(long id, Name name) {
    return new StructDecl(id, name, "", Kind.METHOD, 0, 0, List.of(), Optional.empty(), List.of());
  }

  /** How the struct came to be. */
  public enum Kind {
    /** Declared with {@code struct}. */
    STRUCT,
    /** A group. Its simple name is its field's, capitalized. */
    GROUP,
    /** A method's parameter or result list: {@code WriteLineParams}, {@code WriteLineResults}. */
    METHOD
  }

  /** The fields that hold a value, those inside groups included. */
  public List<Field.Slot> slots() {
    List<Field.Slot> slots = new ArrayList<>();
    for (Field field : fields) {
      if (field instanceof Field.Slot slot) {
        slots.add(slot);
      } else if (field instanceof Field.Group group) {
        slots.addAll(group.body().slots());
      }
    }
    return List.copyOf(slots);
  }
}
