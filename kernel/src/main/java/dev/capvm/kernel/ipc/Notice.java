package dev.capvm.kernel.ipc;

import dev.capvm.kernel.ipc.Endpoint.Receiver;
import dev.capvm.kernel.sched.Chain;
import dev.capvm.schema.abi.RingError;
import java.util.List;

/**
 * The kernel's word to a server that an object was dropped, or that a call was cancelled.
 *
 * <p>It completes a RECV as a call does, with a header and no message, and it waits in the same
 * queue. So a server sees calls and notices in the order in which they happened.
 */
final class Notice implements Delivery {
  private final Kind kind;
  private final long callId;
  private final long badge;
  private final long arrival;
  private final Runnable refund;
  private final Chain.Link<Delivery> queued;
  private final Endpoint endpoint;

  /**
   * Queues a notice. Its cause must still count as a client of the endpoint, and stops counting
   * when the notice is gone, so that {@code noClients} comes after every notice.
   *
   * @param refund runs once, when the notice is delivered or discarded
   */
  Notice(Endpoint.Owner owner, Kind kind, long callId, long badge, Runnable refund) {
    this.kind = kind;
    this.callId = callId;
    this.badge = badge;
    this.refund = refund;
    this.endpoint = owner.endpoint();
    this.arrival = endpoint.nextArrival();
    this.queued = owner.inbox.add(this);
  }

  @Override
  public long arrival() {
    return arrival;
  }

  @Override
  public void offerTo(Receiver receiver) {
    RingError room = receiver.checkRoom(Receiver.HEADER_BYTES);
    if (room != RingError.NONE) {
      receiver.fail(room);
      return;
    }
    receiver.writeHeader(kind, callId, badge, 0, 0, 0);
    receiver.post(Request.NO_MESSAGE, false, List.of(), false);
    discard();
  }

  void discard() {
    queued.remove();
    refund.run();
    endpoint.countClients(-1);
  }
}
