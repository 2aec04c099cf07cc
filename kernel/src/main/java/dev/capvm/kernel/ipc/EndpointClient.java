package dev.capvm.kernel.ipc;

import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.schema.abi.Transferability;

/** The call-only facet of an endpoint. */
public record EndpointClient(Endpoint endpoint, long badge) implements KernelObject {
  @Override
  public long interfaceId() {
    return endpoint.servedInterface();
  }

  @Override
  public Transferability transferability() {
    return Transferability.COPY;
  }

  @Override
  public String describe() {
    return "client of " + endpoint;
  }

  @Override
  public Object role() {
    return endpoint.clientRole;
  }

  @Override
  public KernelObject share() {
    endpoint.countClients(1);
    return this;
  }

  @Override
  public void release() {
    endpoint.countClients(-1);
  }
}
