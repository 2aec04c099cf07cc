package dev.capvm.inspect.snapshot;

import dev.capvm.kernel.cap.Origin;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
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
  private static final Pattern OBJECT = Pattern.compile("object (\\d{1,18})");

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
      int openCalls,
      boolean dataOnly) {}

  /** The steps that put it here, oldest first. */
  public List<Origin> history() {
    Deque<Origin> steps = new ArrayDeque<>();
    for (Origin step = origin; step != null; step = step.previous()) {
      steps.push(step);
    }
    return List.copyOf(steps);
  }

  /** The number of the server's object that it refers to, or zero if it is to something else. */
  public long object() {
    Matcher matcher = OBJECT.matcher(target);
    return matcher.matches() ? Long.parseLong(matcher.group(1)) : 0;
  }

  public int slot() {
    return (int) id;
  }
}
