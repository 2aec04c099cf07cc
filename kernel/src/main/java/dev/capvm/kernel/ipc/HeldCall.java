package dev.capvm.kernel.ipc;

import dev.capvm.kernel.cap.Lease;
import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.Holders;
import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.kernel.sched.Chain;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A pipelined call that cannot start yet. Its target or one of its arguments is a pending {@link
 * Promise}, or an earlier call on the same capability is held.
 *
 * <p>It keeps a copy of the message, and the ids of its capabilities. Those are looked up and
 * checked only when it starts, exactly as if it had been submitted then. So pipelining saves round
 * trips, and can do nothing that the caller could not have done by waiting.
 */
final class HeldCall extends Request {
  final byte[] message;
  final Transfers transfers;

  private final Pipelines pipelines;
  private Chain.@Nullable Link<HeldCall> inLine;
  private Chain.@Nullable Link<HeldCall> atPromise;

  HeldCall(
      GuestThread thread,
      Submission entry,
      long serial,
      byte[] message,
      Transfers transfers,
      Pipelines pipelines) {
    super(thread, entry, serial);
    this.message = message;
    this.transfers = transfers;
    this.pipelines = pipelines;
  }

  /** Joins the line of calls on its capability, or refuses if a quota is reached. */
  void hold(@Nullable Lease lease) {
    Account account = thread.process().account();
    pipelines.requireRoom(thread.process());
    account.require(Resource.QUEUED, 1);
    account.require(Resource.BUFFER_BYTES, Call.bufferBytes(message, transfers));
    markPending(lease);
    account.charge(Resource.QUEUED, 1);
    account.charge(Resource.BUFFER_BYTES, Call.bufferBytes(message, transfers));
    inLine = pipelines.join(this);
  }

  void waitFor(Promise promise) {
    leavePromise();
    atPromise = promise.waiters.add(this);
  }

  /** Has the call looked at again, once the kernel has finished what it is doing. */
  void wake() {
    leavePromise();
    pipelines.reconsider(this);
  }

  private void leavePromise() {
    if (atPromise != null) {
      atPromise.remove();
      atPromise = null;
    }
  }

  @Override
  void withdraw() {
    leavePromise();
    Objects.requireNonNull(inLine).remove();
    pipelines.left(this);
    thread.process().account().refund(Resource.QUEUED, 1);
    thread.process().account().refund(Resource.BUFFER_BYTES, Call.bufferBytes(message, transfers));
  }

  @Override
  public Wait describe(Holders holders) {
    Promise promise = Pipelines.unkeptPromise(thread.process(), entry, transfers);
    return waitingFor(
        promise == null ? "an earlier call on the same capability" : "the " + promise.describe(),
        List.of());
  }
}
