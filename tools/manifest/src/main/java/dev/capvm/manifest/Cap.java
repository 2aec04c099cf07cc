package dev.capvm.manifest;

import dev.capvm.schema.abi.KernelSource;

/** A capability that a service starts with. */
public sealed interface Cap {
  /** Its name in the CapSet. */
  String name();

  /** The interface that it has, or that it serves. Zero for an untyped endpoint. */
  long interfaceId();

  /** An object that the kernel implements. */
  record Kernel(String name, KernelSource source) implements Cap {
    @Override
    public long interfaceId() {
      return KernelObjects.interfaceId(source);
    }
  }

  /** The owner's side of a new endpoint. */
  record Endpoint(String name, long interfaceId) implements Cap {}

  /** What another service exports. Once wired, always a client facet of that service's endpoint. */
  record Import(String name, long interfaceId, String service, String export, long badge)
      implements Cap {}
}
