package dev.capvm.kernel.ipc;

import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.sched.Chain;
import dev.capvm.schema.abi.Endpoint.MintParams;
import dev.capvm.schema.abi.Endpoint.MintResults;
import dev.capvm.schema.abi.Endpoint.Server;
import dev.capvm.schema.abi.Transferability;
import java.util.LinkedHashMap;
import java.util.Map;

/**
 * The serving side of an endpoint. Each owner capability has an instance of its own, which holds
 * the calls received through it. They are disconnected when that capability goes, for any reason.
 */
public final class EndpointOwner extends Service implements Server<Invocation, MethodStatus> {
  private final Endpoint endpoint;

  final Chain<Receiver> receivers = new Chain<>();
  final Map<Long, Call> received = new LinkedHashMap<>();

  /** Counts only this owner's calls, so that an id tells nothing of other traffic. */
  long lastCallId;

  public EndpointOwner(Endpoint endpoint) {
    super(endpoint.toString(), dev.capvm.schema.abi.Endpoint.ID, Transferability.MOVE);
    this.endpoint = endpoint;
  }

  public Endpoint endpoint() {
    return endpoint;
  }

  /** The calls received through this capability and not yet answered. */
  public int openCalls() {
    return received.size();
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return dev.capvm.schema.abi.Endpoint.dispatch(this, call);
  }

  @Override
  public MethodStatus mint(Invocation call, MintParams.Reader params, MintResults.Builder results) {
    call.process().caps().requireRoom(1);
    results.setClient(call.giveFacet(new EndpointClient(endpoint, params.getBadge())));
    return MethodStatus.DONE;
  }

  @Override
  public Object role() {
    return endpoint;
  }

  @Override
  public KernelObject share() {
    endpoint.countOwners(1);
    return new EndpointOwner(endpoint);
  }

  @Override
  public void release() {
    disconnectAll();
    endpoint.countOwners(-1);
  }

  @Override
  public void holderExeced() {
    disconnectAll();
  }

  private void disconnectAll() {
    while (!receivers.isEmpty()) {
      receivers.first().raise(Refusal.disconnected("the owner capability is gone"));
    }
    while (!received.isEmpty()) {
      Call oldest = received.values().iterator().next();
      oldest.raise(Refusal.disconnected("the server went away before it answered"));
    }
  }
}
