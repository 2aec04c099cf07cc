package dev.capvm.kernel.process;

import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.ring.Submission;

/** An operation that a thread has submitted and that has not completed. */
public interface Pending {
  /** Withdraws it without a completion, because the thread is ending. */
  void abandon();

  /** The kernel's copy of what was submitted. */
  Submission submission();

  Wait describe(Holders holders);
}
