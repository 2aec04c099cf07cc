package dev.capvm.schema.dynamic;

import dev.capvm.schema.model.Bytes;
import java.util.List;
import java.util.Optional;

/** A decoded message, or a part of one. Where something was left out, the value says so. */
public sealed interface Value {
  /** One line in Cap'n Proto's text format, such as {@code (key = "a", value = 0x"00ff")}. */
  default String text() {
    return ValueText.of(this);
  }

  /** A value that is only a word. */
  enum Word implements Value {
    VOID,
    /** A null pointer that has to be shown, as it is the member that a union holds. */
    NULL,
    /** A struct or list that lies too deep. */
    ELIDED
  }

  /** A Bool. */
  record Bool(boolean value) implements Value {}

  /** An integer of any width. An unsigned one of 64 bits may have its top bit set. */
  record Int(long value, boolean signed) implements Value {}

  /** A Float64, or a Float32 if {@code single}. */
  record Real(double value, boolean single) implements Value {}

  /** The start of a text, unescaped. Bytes that are not UTF-8 read as U+FFFD. */
  record Text(String value, int omittedBytes) implements Value {}

  /** The start of some data. */
  record Data(Bytes value, int omittedBytes) implements Value {}

  /** An enum's value. It has no name if the schema does not know it. */
  record Enumerant(int ordinal, Optional<String> name) implements Value {}

  /** An index into the capabilities that were sent with the message. */
  record Capability(int index) implements Value {}

  /** The start of a list. */
  record Sequence(List<Value> elements, int omittedElements) implements Value {
    public Sequence {
      elements = List.copyOf(elements);
    }
  }

  /** A struct or group, without its null pointers and the union members that are not set. */
  record Struct(List<Member> members, boolean truncated) implements Value {
    public Struct {
      members = List.copyOf(members);
    }
  }

  /** A message or field that could not be read. */
  record Malformed(String reason) implements Value {}

  /** A field of a {@link Struct}. */
  record Member(String name, Value value) {}
}
