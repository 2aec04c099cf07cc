package dev.capvm.kernel.ipc;

import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.sched.Chain;
import dev.capvm.schema.abi.CapException;
import dev.capvm.schema.abi.RingError;
import dev.capvm.schema.abi.Transferability;
import org.jspecify.annotations.Nullable;

/**
 * Stands in a process's table for a capability that one of its calls has yet to return.
 *
 * <p>If the call returns it, the real capability takes over the id and the promise is gone. If not,
 * the promise stays as broken, and every call that uses it fails as the first one did.
 */
final class Promise implements KernelObject {
  /** Why a promise is broken: a transport error, or if that is {@code NONE}, an exception. */
  record Failure(RingError error, CapException.Type type, String reason) {
    static Failure of(RingError error) {
      return new Failure(error, CapException.Type.FAILED, "");
    }

    static Failure of(CapException.Type type, String reason) {
      return new Failure(RingError.NONE, type, reason);
    }

    void end(Request request) {
      if (error == RingError.NONE) {
        request.raise(Refusal.of(type, reason));
      } else {
        request.fail(error);
      }
    }
  }

  /** The serial number of the call that is to return the capability. */
  final long call;

  final Chain<HeldCall> waiters = new Chain<>();

  private @Nullable Failure failure;
  private boolean inTable = true;

  Promise(long call) {
    this.call = call;
  }

  /** Whether its holder still waits for it: it is not kept, broken or released. */
  boolean isPending() {
    return inTable && failure == null;
  }

  @Nullable Failure failure() {
    return failure;
  }

  void breakWith(Failure why) {
    failure = why;
    wakeWaiters();
  }

  @Override
  public void release() {
    inTable = false;
    wakeWaiters();
  }

  private void wakeWaiters() {
    while (!waiters.isEmpty()) {
      waiters.first().wake();
    }
  }

  @Override
  public long interfaceId() {
    return 0;
  }

  @Override
  public Transferability transferability() {
    return Transferability.NONE;
  }

  @Override
  public String describe() {
    return (failure == null ? "promise of call " : "broken promise of call ") + call;
  }
}
