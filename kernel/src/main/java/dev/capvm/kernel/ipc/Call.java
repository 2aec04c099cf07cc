package dev.capvm.kernel.ipc;

import dev.capvm.kernel.cap.Lease;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.EventStream;
import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.ipc.Endpoint.Receiver;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.Holders;
import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.kernel.sched.Chain;
import dev.capvm.schema.abi.RingError;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A CALL on an endpoint: first queued, then received, then answered. The caller pays throughout.
 */
final class Call extends Request {
  /** What a capability in a queued message costs on the Java heap, roughly. */
  private static final int TRANSFER_BYTES = 256;

  private final Endpoint.Client client;
  private final Transfers transfers;
  private byte[] message;
  private Chain.@Nullable Link<Call> queued;

  /** The RECV that took the call; null while it is queued. */
  private @Nullable Receiver receivedBy;

  private long callId;

  Call(
      GuestThread thread,
      Submission entry,
      long serial,
      Endpoint.Client client,
      byte[] message,
      Transfers transfers) {
    super(thread, entry, serial);
    this.client = client;
    this.message = message;
    this.transfers = transfers;
  }

  /** Joins the endpoint's queue, or refuses. */
  void start(@Nullable Lease lease) {
    Account account = thread.process().account();
    if (client.endpoint().owners() == 0) {
      throw Endpoint.closed();
    }
    account.require(Resource.QUEUED, 1);
    account.require(Resource.BUFFER_BYTES, bufferBytes());
    markPending(lease);
    account.charge(Resource.QUEUED, 1);
    account.charge(Resource.BUFFER_BYTES, bufferBytes());
    transfers.pickUp();
    queued = client.endpoint().calls.add(this);
    client.endpoint().match();
  }

  private long bufferBytes() {
    return message.length + (long) transfers.count() * TRANSFER_BYTES;
  }

  private void leaveQueue() {
    Objects.requireNonNull(queued).remove();
    thread.process().account().refund(Resource.QUEUED, 1);
    thread.process().account().refund(Resource.BUFFER_BYTES, bufferBytes());
    message = NO_MESSAGE;
  }

  /**
   * Takes this call or the receiver off its queue, or both. Whatever is wrong with the call falls
   * on the caller alone, so that no client can use up a server's RECV.
   */
  void offerTo(Receiver receiver) {
    RingError room = receiver.checkRoom(Receiver.HEADER_BYTES + message.length + transfers.bytes());
    if (room == RingError.TOO_SMALL) {
      fail(RingError.TOO_LARGE);
    } else if (room != RingError.NONE) {
      receiver.fail(room);
    } else if (ensureSlotsOrFail(transfers, receiver.thread.process(), "the server")) {
      deliverTo(receiver);
    }
  }

  /** Fails the call if not. */
  private boolean ensureSlotsOrFail(Transfers arriving, GuestProcess process, String who) {
    try {
      if (arriving.count() > 0) {
        process.caps().requireRoom(arriving.count());
      }
      return true;
    } catch (Refusal refusal) {
      raise(refusal.about(who));
      return false;
    }
  }

  private void deliverTo(Receiver receiver) {
    byte[] delivered = message;
    GuestProcess server = receiver.thread.process();
    leaveQueue();
    receivedBy = receiver;
    callId = ++receiver.owner.lastCallId;
    receiver.owner.received.put(callId, this);
    EventStream events = server.events();
    if (events.isTracing()) {
      events.emit(new Event.Received(events.now(), server.info(), receiver.thread.id(), serial));
    }
    transfers.deliver(server, receiver.write(callId, client.badge(), entry, delivered));
    receiver.post(delivered, false, transfers.count(), true);
    transfers.releaseMoved();
  }

  /** Completes the call with the server's RETURN, and says how that went for the server. */
  RingError answer(byte[] reply, boolean isException, Transfers returned) {
    RingError room = checkRoom((long) reply.length + returned.bytes());
    if (room != RingError.NONE) {
      fail(room);
      return RingError.UNDELIVERED;
    }
    if (!ensureSlotsOrFail(returned, thread.process(), "the caller")) {
      return RingError.UNDELIVERED;
    }
    pager().write(entry.resultAddress(), reply);
    returned.pickUp();
    returned.deliver(thread.process(), entry.resultAddress() + reply.length);
    post(reply, isException, returned.count(), true);
    returned.releaseMoved();
    return RingError.NONE;
  }

  @Override
  void withdraw() {
    if (receivedBy == null) {
      leaveQueue();
      transfers.putBack();
    } else {
      receivedBy.owner.received.remove(callId);
      receivedBy =
          null; // Or a call that was queued for long drags its RECV into the old generation.
    }
  }

  @Override
  public Wait describe(Holders holders) {
    Endpoint endpoint = client.endpoint();
    return receivedBy == null
        ? waitingFor("its call on " + endpoint + " to be received", holders.of(endpoint))
        : waitingFor("an answer on " + endpoint, List.of(receivedBy.thread.process().info()));
  }
}
