package dev.capvm.debugger.snapshot;

import dev.capvm.kernel.cap.Origin;
import org.jspecify.annotations.Nullable;

/**
 * A capability in a table.
 *
 * @param name its name in the CapSet, or the one that it was granted under; may be empty
 * @param target a few words for the object
 * @param interfaceId zero if any will do
 * @param transfer "copy", "move" or "none"
 */
public record CapEntry(
    long id,
    String name,
    String target,
    long interfaceId,
    long badge,
    String transfer,
    State state,
    Origin origin,
    @Nullable EndpointSide endpoint) {

  /** Whether the capability can be used, and for how long. */
  public enum State {
    LIVE,
    REVOCABLE,
    REVOKED,
    MOVING
  }

  /**
   * The endpoint behind an owner or a client capability.
   *
   * @param openCalls received through this capability and not yet answered
   */
  public record EndpointSide(
      long number,
      long servedInterface,
      boolean isOwner,
      int queuedCalls,
      int waitingReceivers,
      int openCalls) {}

  public int slot() {
    return (int) id;
  }
}
