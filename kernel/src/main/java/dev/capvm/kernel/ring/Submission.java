package dev.capvm.kernel.ring;

import dev.capvm.machine.Ram;
import dev.capvm.schema.abi.RingConstants;

/**
 * A copy of one submission entry. Lengths and counts are unsigned.
 *
 * @param subject the interface id of a CALL, or the call id of a RETURN
 * @param reserved all reserved bits, ORed together
 */
public record Submission(
    int opcode,
    int flags,
    int method,
    int transfers,
    long userData,
    long cap,
    long address,
    long length,
    long resultLength,
    long resultAddress,
    long subject,
    long reserved) {
  public static final int NOP = 0;
  public static final int CALL = 1;
  public static final int RECV = 2;
  public static final int RETURN = 3;
  public static final int RELEASE = 4;

  static final int BYTES = 64;

  static Submission read(Ram ram, long at) {
    long head = ram.getLong(at);
    long lengths = ram.getLong(at + 32);
    return new Submission(
        (int) head & 0xff,
        (int) (head >>> 8) & 0xff,
        (int) (head >>> 16) & 0xffff,
        (int) (head >>> 32) & 0xffff,
        ram.getLong(at + 8),
        ram.getLong(at + 16),
        ram.getLong(at + 24),
        lengths & 0xffff_ffffL,
        lengths >>> 32,
        ram.getLong(at + 40),
        ram.getLong(at + 48),
        (head >>> 48) | ram.getLong(at + 56));
  }

  public boolean isException() {
    return (flags & Completion.EXCEPTION) != 0;
  }

  /** Whether the operation is known, and every field that it does not use is zero. */
  public boolean isWellFormed() {
    long message = transfers | address | length | subject;
    long result = resultAddress | resultLength;
    long unused =
        switch (opcode) {
          case NOP -> flags | method | message | result | cap;
          case CALL -> flags;
          case RECV -> flags | method | message;
          case RETURN ->
              (flags & ~Completion.EXCEPTION) | method | result | (isException() ? transfers : 0);
          case RELEASE -> flags | method | message | result;
          default -> 1;
        };
    return (unused | reserved) == 0 && transfers <= RingConstants.MAX_TRANSFERS;
  }
}
