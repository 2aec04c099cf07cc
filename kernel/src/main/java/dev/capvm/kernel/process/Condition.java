package dev.capvm.kernel.process;

import dev.capvm.kernel.refusal.Refusal;
import org.jspecify.annotations.Nullable;

/** Something that at most one call waits for. */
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
