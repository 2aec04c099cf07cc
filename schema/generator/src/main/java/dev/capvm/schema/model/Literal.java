package dev.capvm.schema.model;

/** A default or a constant's value. Its {@link Type} decides which of these it is. */
public sealed interface Literal {
  /**
   * A primitive or enum, as its bit pattern extended with zeros. A field is stored XORed with it.
   */
  record Bits(long bits) implements Literal {}

  /** A pointer with no default. */
  record Null() implements Literal {}

  /** Data, or text in UTF-8 without the closing NUL. */
  record Blob(Bytes bytes) implements Literal {}

  /**
   * A struct or list, as one unframed segment whose first word points to it. A list of structs of
   * at most one word is encoded as a list of primitives or pointers, which readers must accept.
   */
  record Pointer(Bytes segment) implements Literal {}
}
