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
 * A client's call on an endpoint, from its submission until the server answers.
 *
 * <p>The call first waits in the endpoint's queue. When a server's RECV takes it, the message and
 * its capabilities are written into the server, and the call moves to that server's owner
 * capability. The server's RETURN then completes it. It ends early if the capability is revoked,
 * the server goes away or the calling thread ends.
 *
 * <p>The caller's quota pays for the call at every stage, so a client that floods an endpoint uses
 * up its own resources and not the server's.
 */
final class Call extends Request {
  /** What a capability in a queued message costs on the Java heap, roughly. */
  private static final int TRANSFER_BYTES = 256;

  private final Endpoint.Client client;
  private final Transfers transfers;
  private byte[] message;
  private Chain.@Nullable Link<Call> queued;

  /** The RECV that took the call, or null while the call is still queued. */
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

  /**
   * Queues the call, and delivers it at once if a server is waiting. It refuses, with nothing
   * changed, if the endpoint has no owner or the caller's quota is reached.
   */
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
   * Tries to deliver this call to a waiting RECV. At least one of the two leaves its queue, which
   * is why {@link Endpoint#match} terminates.
   *
   * <p>If the message or its capabilities do not fit, the call fails and the RECV stays, so that no
   * client can use up a server's RECV. If the server's buffer is no longer mapped, the RECV fails
   * and the call stays, so that a server's mistake never costs a client its message.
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

  /**
   * Returns whether {@code process} has table slots for the arriving capabilities. If it has not,
   * this call is completed with an exception that names {@code who}.
   */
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

  /**
   * Completes the call with the server's reply. Returns the result of the server's RETURN, which is
   * {@code UNDELIVERED} if the caller had no room for the reply or its capabilities.
   */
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
