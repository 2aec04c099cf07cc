package dev.capvm.kernel.service;

import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.sched.Chain;
import dev.capvm.schema.abi.Notification;
import dev.capvm.schema.abi.Notifier;
import dev.capvm.schema.abi.Transferability;

/**
 * A notification, as in seL4: a word of bits that senders set and a waiter collects.
 *
 * <p>This object is the right to wait, and each {@link Sender} is a right to signal. A signal only
 * sets bits, so it never blocks and the kernel keeps nothing for it. That makes it safe to signal a
 * peer that is not trusted to answer.
 */
final class NotificationService extends Service
    implements Notification.Server<Invocation, MethodStatus> {
  private record Waiter(Invocation call, Notification.WaitResults.Builder results) {}

  private final Chain<Waiter> waiters = new Chain<>();
  private final Object senderKey = new Object();
  private long word;
  private int senders;

  /** A new notification has no senders yet, which must not be mistaken for all having left. */
  private boolean hadSenders;

  NotificationService(long number) {
    super("notification " + number, Notification.ID, Transferability.COPY);
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return Notification.dispatch(this, call);
  }

  @Override
  public MethodStatus mint(
      Invocation call,
      Notification.MintParams.Reader params,
      Notification.MintResults.Builder results) {
    if (params.getBits() == 0) {
      throw Refusal.invalid("a notifier needs at least one bit");
    }
    call.process().caps().requireRoom(1);
    results.setNotifier(call.giveFacet(new Sender(this, params.getBits())));
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus wait(
      Invocation call,
      Notification.WaitParams.Reader params,
      Notification.WaitResults.Builder results) {
    if (word != 0) {
      results.setBits(takeWord());
      return MethodStatus.DONE;
    }
    if (hadSenders && senders == 0) {
      throw deserted();
    }
    call.requireDeferrable();
    call.dependsOnHoldersOf(senderKey);
    return call.defer("a signal on " + describe(), waiters.add(new Waiter(call, results))::remove);
  }

  @Override
  public MethodStatus poll(
      Invocation call,
      Notification.PollParams.Reader params,
      Notification.PollResults.Builder results) {
    results.setBits(takeWord());
    return MethodStatus.DONE;
  }

  private long takeWord() {
    long bits = word;
    word = 0;
    return bits;
  }

  private void signal(long bits) {
    word |= bits;
    while (word != 0 && !waiters.isEmpty()) {
      Waiter oldest = waiters.first();
      if (oldest.call.canStillFinish()) {
        oldest.results.setBits(takeWord());
        oldest.call.finish();
      }
    }
  }

  private void countSenders(int change) {
    senders += change;
    hadSenders = true;
    while (senders == 0 && !waiters.isEmpty()) {
      waiters.first().call.raise(deserted());
    }
  }

  private static Refusal deserted() {
    return Refusal.disconnected("the last notifier is gone");
  }

  /** The right to set some bits of a notification. */
  private static final class Sender extends Service
      implements Notifier.Server<Invocation, MethodStatus> {
    private final NotificationService notification;
    private final long bits;

    Sender(NotificationService notification, long bits) {
      super("notifier of " + notification.describe(), Notifier.ID, Transferability.COPY);
      this.notification = notification;
      this.bits = bits;
    }

    @Override
    public Object identity() {
      return notification;
    }

    @Override
    protected MethodStatus serve(Invocation call) {
      return Notifier.dispatch(this, call);
    }

    @Override
    public MethodStatus signal(
        Invocation call,
        Notifier.SignalParams.Reader params,
        Notifier.SignalResults.Builder results) {
      notification.signal(bits);
      return MethodStatus.DONE;
    }

    @Override
    public Object holderKey() {
      return notification.senderKey;
    }

    @Override
    public long badge() {
      return bits;
    }

    @Override
    public KernelObject share() {
      notification.countSenders(1);
      return this;
    }

    @Override
    public void release() {
      notification.countSenders(-1);
    }
  }
}
