package dev.capvm.kernel.process;

import dev.capvm.kernel.event.Wait;

/** An operation that a thread has submitted and that has not completed. */
public interface Pending {
  /** Withdraws it without a completion, because the thread is ending. */
  void abandon();

  Wait describe(Holders holders);
}
