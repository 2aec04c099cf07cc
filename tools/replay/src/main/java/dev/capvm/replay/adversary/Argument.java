package dev.capvm.replay.adversary;

import dev.capvm.schema.model.Field;
import dev.capvm.schema.model.StructDecl;
import dev.capvm.schema.model.Type;
import java.util.List;

/**
 * A value that the adversary sends. One that it learned in this run refers to where it came from.
 * So it stays right when the moves before it are cut, and a shrunk attack keeps the call that gave
 * a secret away.
 */
@SuppressWarnings("ArrayRecordComponent") // Nobody changes the bytes.
sealed interface Argument {
  /**
   * The {@code index}th capability, number or string of one message.
   *
   * @param label that of the move whose answer it was in; {@link #GRANTS}; or minus the number of
   *     the received call that it was in
   */
  record Source(int label, int index) {
    static final int GRANTS = 0;
  }

  /** A number, an enum or a Bool, as its bits. */
  record Bits(long bits) implements Argument {}

  record SeenNumber(Source source, int plus) implements Argument {}

  /** Text or data. */
  record Blob(byte[] bytes) implements Argument {}

  record SeenBlob(Source source) implements Argument {}

  /** Two texts, one after the other. */
  record Joined(Argument first, Argument second) implements Argument {}

  record Capability(Source source, boolean moves) implements Argument {}

  /** A capability's id, by which a kernel object's method names it. */
  record CapId(Source source) implements Argument {}

  /** The fields that are left out have their defaults. */
  record Struct(StructDecl type, List<Member> members) implements Argument {}

  record Member(Field field, Argument value) {}

  record Sequence(Type element, List<Argument> elements) implements Argument {}

  /** A whole framed message, for a method that no schema describes. */
  record Framed(byte[] bytes) implements Argument {}
}
