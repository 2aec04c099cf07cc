package dev.capvm.kernel.ipc;

import dev.capvm.kernel.ipc.Endpoint.Receiver;

/** Something that waits for a server's RECV: a {@link Call} or a {@link Notice}. */
interface Delivery {
  /** The kinds that a RECV header tells apart, in the order of their numbers. */
  enum Kind {
    CALL,
    OBJECT_CALL,
    DROPPED,
    CANCELLED
  }

  /** Its place among all that has arrived at the endpoint. */
  long arrival();

  /** Tries to deliver it. Either it or the RECV must leave its queue, so that matching ends. */
  void offerTo(Receiver receiver);
}
