package dev.capvm.kernel.ipc;

import dev.capvm.kernel.memory.Pager;
import dev.capvm.kernel.ring.Submission;
import dev.capvm.machine.Permissions;
import dev.capvm.schema.abi.RingConstants;
import dev.capvm.schema.abi.RingError;

/** Checks the buffers that a submission names. */
final class Buffers {
  private Buffers() {}

  static RingError check(Pager memory, Submission entry) {
    long all = entry.address() | entry.length() | entry.resultAddress() | entry.resultLength();
    if (all % Long.BYTES != 0) {
      return RingError.UNALIGNED;
    }
    if (entry.length() > RingConstants.MAX_MESSAGE_BYTES) {
      return RingError.TOO_LARGE;
    }
    // With this much room, any exception and any result of a fixed size can be delivered.
    boolean hasResult = entry.opcode() == Submission.CALL || entry.opcode() == Submission.RECV;
    if (hasResult && entry.resultLength() < RingConstants.MIN_RESULT_BYTES) {
      return RingError.TOO_SMALL;
    }
    long sent = entry.length() + (long) entry.transfers() * Transfers.RECORD_BYTES;
    return memory.allows(entry.address(), sent, Permissions.READ)
            && memory.allows(entry.resultAddress(), entry.resultLength(), Permissions.WRITE)
        ? RingError.NONE
        : RingError.BAD_ADDRESS;
  }
}
