package dev.capvm.kernel.cap;

import dev.capvm.schema.abi.Transferability;

/**
 * What a capability refers to: an object, or one facet of it. A facet is a view that offers only
 * some of an object's powers, such as the calling side of an endpoint or read-only access to shared
 * memory.
 *
 * <p>Capabilities count their references through {@link #share} and {@link #release}, so that an
 * object can react when the last one goes.
 */
public interface KernelObject {
  /** The interface that a CALL must name, or zero if any will do. */
  long interfaceId();

  /** Whether {@link #interfaceId} is this interface, or one that extends it. */
  default boolean isA(long wanted) {
    return interfaceId() == wanted;
  }

  Transferability transferability();

  /** A few words for traces and listings. */
  String describe();

  /** Returns the number that the server sees with each call, or zero if there is none. */
  default long badge() {
    return 0;
  }

  /**
   * Returns whether the object acts on whichever process calls it, as the one that maps memory
   * does. Such an object cannot be transferred, but a forked child inherits it.
   */
  default boolean isBoundToHolder() {
    return false;
  }

  /**
   * Returns a key that is equal for all capabilities to the same facet of one object, whatever
   * their badges. A deadlock report uses it to find who holds the other side of an endpoint.
   */
  default Object holderKey() {
    return this;
  }

  /**
   * Returns what this is a facet of, so that a tool can tell which capabilities share an object.
   */
  default Object identity() {
    return this;
  }

  /**
   * Returns the kernel memory that a capability to this object can keep alive and that nothing else
   * pays for, if that is more than the price of a slot covers. It must never change.
   */
  default long retainedBytes() {
    return 0;
  }

  /** Returns a counted reference for a new capability. */
  default KernelObject share() {
    return this;
  }

  /** Gives up a reference that {@link #share} returned. */
  default void release() {}

  /** Tells the object that its holder has kept it across exec. */
  default void holderExeced() {}
}
