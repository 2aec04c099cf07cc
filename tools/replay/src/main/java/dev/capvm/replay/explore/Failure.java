package dev.capvm.replay.explore;

/**
 * What went wrong in one run. All of its text is safe on a terminal.
 *
 * @param summary one line with no pid, time or load address in it, by which failures are grouped
 * @param report capvm's own report, if there is one and the run was asked for it
 */
public record Failure(Kind kind, String summary, String report) {
  /** The ways to fail. */
  public enum Kind {
    FAULT,
    EXIT,
    DEADLOCK,
    ENDLESS,
    /** A rule of the manifest was broken. */
    RULE,
    /** The kernel threw, or leaked: a bug in capvm. */
    KERNEL
  }
}
