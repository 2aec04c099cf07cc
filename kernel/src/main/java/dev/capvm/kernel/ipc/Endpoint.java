package dev.capvm.kernel.ipc;

import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.sched.Chain;
import dev.capvm.schema.abi.RingError;

/**
 * Where calls meet receivers, both in order of arrival. Outside {@link #match}, at least one of the
 * two queues is empty.
 */
public final class Endpoint {
  private final long number;
  private final long servedInterface;

  final Chain<Call> calls = new Chain<>();
  final Chain<Receiver> receivers = new Chain<>();

  /** The {@link KernelObject#role} of its clients. That of its owners is the endpoint itself. */
  final Object clientRole = new Object();

  private int owners;
  private int clients;
  private boolean hadClients;

  /** An endpoint for one interface, or for any if that is zero. */
  public Endpoint(long number, long servedInterface) {
    this.number = number;
    this.servedInterface = servedInterface;
  }

  void match() {
    while (!calls.isEmpty() && !receivers.isEmpty()) {
      calls.first().offerTo(receivers.first());
    }
    while (hadClients && clients == 0 && !receivers.isEmpty()) {
      receivers.first().fail(RingError.NO_CLIENTS);
    }
  }

  void countClients(int change) {
    clients += change;
    hadClients = true;
    if (clients == 0) {
      match();
    }
  }

  void countOwners(int change) {
    owners += change;
    while (owners == 0 && !calls.isEmpty()) {
      calls.first().raise(closed());
    }
  }

  static Refusal closed() {
    return Refusal.disconnected("the endpoint has no owner");
  }

  public long number() {
    return number;
  }

  public long servedInterface() {
    return servedInterface;
  }

  public int owners() {
    return owners;
  }

  public int queuedCalls() {
    return calls.toList().size();
  }

  public int waitingReceivers() {
    return receivers.toList().size();
  }

  @Override
  public String toString() {
    return "endpoint " + number;
  }
}
