package dev.capvm.kernel.process;

import static java.util.Objects.requireNonNull;

/**
 * Finds who adopts a process's orphans: its nearest ancestor that is a subreaper, or else init.
 *
 * <p>A guest can make a line of ancestors as long as the process table. So each process on the way
 * remembers the answer, and a later search stops at the first that knows it. The answers all lapse
 * when one of those processes becomes a subreaper itself.
 */
final class Adopters {
  /** An answer, and the {@link #era} in which it was found. */
  record Answer(GuestProcess adopter, long era) {}

  private long era;

  /** The first of a process and its ancestors that adopts orphans. */
  GuestProcess from(GuestProcess start) {
    GuestProcess last = start;
    while (!adopts(last) && !knows(last)) {
      last = parentOf(last);
    }
    Answer answer = adopts(last) ? new Answer(last, era) : requireNonNull(last.family().adopter);
    for (GuestProcess each = start; !each.equals(last); each = parentOf(each)) {
      each.family().adopter = answer;
    }
    return answer.adopter;
  }

  void add(GuestProcess subreaper) {
    Answer passedBy = subreaper.family().adopter;
    if (passedBy != null && passedBy.era == era) {
      era++;
    }
    subreaper.family().isSubreaper = true;
  }

  private boolean knows(GuestProcess process) {
    Answer answer = process.family().adopter;
    return answer != null && answer.era == era && adopts(answer.adopter);
  }

  private static boolean adopts(GuestProcess process) {
    return process.isAlive() && (process.family().isSubreaper || process.family().parent == null);
  }

  private static GuestProcess parentOf(GuestProcess process) {
    return requireNonNull(process.family().parent);
  }
}
