package dev.capvm.kernel.ring;

import dev.capvm.machine.Ram;
import dev.capvm.schema.abi.RingError;

/**
 * One completion entry.
 *
 * @param result the message's length, or a negated {@link RingError}
 */
public record Completion(long userData, int result, int flags, int capabilities) {
  /** The flag that marks a message as a {@code CapException}. */
  public static final int EXCEPTION = 1;

  static final int BYTES = 32;

  /** A completion with no message. {@link RingError#NONE} is success. */
  public static Completion of(long userData, RingError error) {
    return new Completion(userData, codeOf(error), 0, 0);
  }

  /** The number that a guest sees for an error. */
  public static int codeOf(RingError error) {
    return -error.ordinal();
  }

  static Completion read(Ram ram, long at) {
    int tail = ram.getInt(at + 12);
    return new Completion(ram.getLong(at), ram.getInt(at + 8), tail & 0xffff, tail >>> 16);
  }

  void write(Ram ram, long at) {
    ram.putLong(at, userData);
    ram.putInt(at + 8, result);
    ram.putInt(at + 12, flags | (capabilities << 16));
    ram.putLong(at + 16, 0);
    ram.putLong(at + 24, 0);
  }
}
