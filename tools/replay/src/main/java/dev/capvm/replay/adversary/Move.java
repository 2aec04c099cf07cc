package dev.capvm.replay.adversary;

import dev.capvm.replay.adversary.Argument.Source;
import org.jspecify.annotations.Nullable;

/**
 * One thing that the adversary does. A move that needs what the adversary does not have is passed
 * over, so any part of a list of moves can be played. After the last, it waits a while and exits.
 */
sealed interface Move {
  /** A method, as a call names it. */
  record Method(long interfaceId, int ordinal) {}

  /**
   * A call.
   *
   * @param label unique in its list, and above zero. Later moves refer to the call by it
   * @param hasRoom false to offer the smallest buffer for the answer
   */
  record Call(
      int label,
      Source target,
      Method method,
      Argument params,
      @Nullable Corruption corruption,
      boolean waits,
      boolean hasRoom)
      implements Move {
    /** One as an honest client makes it. */
    Call(int label, Source target, Method method, Argument params) {
      this(label, target, method, params, null, true, true);
    }

    Call with(Source otherTarget, Argument otherParams) {
      return new Call(label, otherTarget, method, otherParams, corruption, waits, hasRoom);
    }
  }

  /** Answers the oldest open call of a method. */
  record Answer(
      Method method, Argument results, boolean isException, @Nullable Corruption corruption)
      implements Move {}

  record Cancel(int label) implements Move {}

  record Release(Source capability) implements Move {}

  /** Lets the others run, until something arrives or the time has passed. */
  record Pause(long nanoseconds) implements Move {}

  /** Exits at once, with whatever is under way. */
  record Die() implements Move {}

  /** Keeps all that it holds, and never does anything again. */
  record Stall() implements Move {}
}
