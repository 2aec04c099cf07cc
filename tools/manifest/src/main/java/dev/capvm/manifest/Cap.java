package dev.capvm.manifest;

import dev.capvm.schema.abi.JobControl;
import dev.capvm.schema.abi.KernelSource;
import java.util.List;
import java.util.Optional;

/** A capability that a service starts with. */
public sealed interface Cap {
  /** Its name in the CapSet. */
  String name();

  /** The interface that it has, or that it serves. Zero for an untyped endpoint. */
  long interfaceId();

  /** Whether the service can pass it on, in a message or to a child. */
  boolean delegable();

  /**
   * An object that the kernel implements.
   *
   * @param programs all that a spawner may start, if it is limited
   * @param folder all that a boot package shows, if it is limited
   * @param files the same as a list, which a Linux program gets of itself and its libraries
   */
  record Kernel(
      String name,
      KernelSource source,
      boolean delegable,
      Optional<List<String>> programs,
      Optional<String> folder,
      List<String> files)
      implements Cap {
    /** The whole object, to use and to pass on. */
    public Kernel(String name, KernelSource source) {
      this(name, source, true, Optional.empty(), Optional.empty(), List.of());
    }

    @Override
    public long interfaceId() {
      return KernelObjects.interfaceId(source);
    }
  }

  /** The owner's side of a new endpoint. A data-only one carries no capabilities. */
  record Endpoint(String name, long interfaceId, boolean delegable, boolean dataOnly)
      implements Cap {}

  /** What another service exports. Once wired, always a client facet of that service's endpoint. */
  record Import(
      String name, long interfaceId, String service, String export, long badge, boolean delegable)
      implements Cap {}

  /** The job in which init runs a service, which may be the holder itself. */
  record Job(String name, String service, boolean delegable) implements Cap {
    @Override
    public long interfaceId() {
      return JobControl.ID;
    }
  }
}
