package dev.capvm.kernel.process;

import dev.capvm.kernel.refusal.Refusal;
import org.jspecify.annotations.Nullable;

/**
 * Something that a deferred call can wait for, such as a child's exit. It works like a condition
 * variable: a signal makes the waiter check again. Only one call may wait at a time, so there is
 * never a question of who gets the result.
 */
public final class Condition {
  /** The waiting call. It leaves by {@link #setWaiter} with null. */
  public interface Waiter {
    /** What it waits for may have happened. */
    void recheck();

    /** It can wait no longer. */
    void raise(Refusal refusal);
  }

  private @Nullable Waiter waiter;

  public boolean hasWaiter() {
    return waiter != null;
  }

  public void setWaiter(@Nullable Waiter waiter) {
    this.waiter = waiter;
  }

  void signal() {
    if (waiter != null) {
      waiter.recheck();
    }
  }

  void disconnect(String reason) {
    if (waiter != null) {
      waiter.raise(Refusal.disconnected(reason));
    }
  }
}
