package dev.capvm.kernel.cap;

import dev.capvm.schema.abi.Transferability;

/** What a capability refers to: an object, or one facet of it. */
public interface KernelObject {
  /** The interface that a CALL must name, or zero if any will do. */
  long interfaceId();

  Transferability transferability();

  /** A few words for traces and listings. */
  String describe();

  default long badge() {
    return 0;
  }

  /**
   * Whether it acts on whoever holds it. Such an object is never transferred, but fork keeps it.
   */
  default boolean isBoundToHolder() {
    return false;
  }

  /** A key that is the same for all capabilities that play the same part towards one object. */
  default Object role() {
    return this;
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
