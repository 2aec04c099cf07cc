package dev.capvm.replay.explore;

import dev.capvm.replay.conditions.Conditions;

/**
 * What went wrong in one run. All of its text is safe on a terminal.
 *
 * @param summary one line with no pid, time or load address in it, by which failures are grouped
 * @param detail capvm's report, if it has one, and the last lines of output
 * @param readsInput whether a guest asked for input, and so was told that there is none
 */
public record Failure(
    Kind kind, String summary, String detail, Conditions conditions, boolean readsInput) {
  /** The ways to fail. */
  public enum Kind {
    FAULT,
    EXIT,
    DEADLOCK,
    ENDLESS,
    /** The kernel threw, or leaked: a bug in capvm. */
    KERNEL
  }
}
