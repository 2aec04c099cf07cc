package dev.capvm.schema.model;

/** A member of a struct or group. */
public sealed interface Field {
  /** The discriminant of a field that is in no union. */
  int NO_DISCRIMINANT = 0xffff;

  String name();

  String doc();

  /** The value that selects this field in its union, or {@link #NO_DISCRIMINANT}. */
  int discriminant();

  default boolean inUnion() {
    return discriminant() != NO_DISCRIMINANT;
  }

  /**
   * A field that holds a value.
   *
   * @param offset the index of a pointer; otherwise in units of the type's {@link Type#bits}
   */
  record Slot(
      String name, String doc, int discriminant, Type type, int offset, Literal defaultValue)
      implements Field {}

  /** A group or named union: more fields in the sections of the same struct. */
  record Group(String name, String doc, int discriminant, StructDecl body) implements Field {}
}
