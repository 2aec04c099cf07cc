package dev.capvm.inspect.snapshot;

import dev.capvm.kernel.ring.Ring.Completion;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.machine.Register;
import java.nio.ByteBuffer;
import java.util.List;

/**
 * A thread.
 *
 * @param registers in the order of {@link Register}
 * @param fxsave the x87 and SSE state, as a 64-bit FXSAVE image
 * @param operations what it has outstanding, oldest first
 */
public record ThreadEntry(
    int id,
    boolean isBlocked,
    List<Long> registers,
    ByteBuffer fxsave,
    Queues ring,
    List<Operation> operations) {

  /**
   * The contents of a ring, oldest first.
   *
   * @param consumed submissions that the kernel has taken, and whose slots are not yet reused
   * @param submitted submissions that the kernel has not taken
   * @param completions those that the guest has not taken
   */
  public record Queues(
      long address,
      boolean isCorrupt,
      List<Submission> consumed,
      List<Submission> submitted,
      List<Completion> completions) {}

  /**
   * A submission that the kernel has taken and not completed.
   *
   * @param what a phrase that follows "waits for"
   * @param peers the first few pids that could end the wait
   */
  public record Operation(Submission submission, String what, List<Integer> peers) {}

  public long get(Register register) {
    return registers.get(register.ordinal());
  }
}
