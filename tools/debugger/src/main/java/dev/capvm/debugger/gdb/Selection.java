package dev.capvm.debugger.gdb;

import dev.capvm.debugger.engine.ThreadId;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;

/**
 * Works out which thread GDB's user is in, because the packet for a reverse step names none.
 *
 * <p>That is the thread of the last stop, unless GDB has since asked about others. Then the stub
 * reports a harmless signal in some other thread, and GDB, as it returns to the thread that it was
 * stepping, asks whether that one is alive.
 */
final class Selection {
  private ThreadId stopped;
  private ThreadId likely;
  private boolean doubtful;
  private boolean asking;

  Selection(ThreadId first) {
    stopped = first;
    likely = first;
  }

  ThreadId likely() {
    return likely;
  }

  void stoppedIn(ThreadId thread) {
    stopped = thread;
    likely = thread;
    doubtful = false;
    asking = false;
  }

  void mentioned(ThreadId thread) {
    doubtful |= !asking && !thread.equals(likely);
    likely = thread;
  }

  /**
   * If there is doubt, the thread to report the signal in: one that the user is unlikely to be in.
   */
  Optional<ThreadId> decoy(List<ThreadId> threads) {
    return threads.stream()
        .filter(thread -> doubtful && !thread.equals(likely))
        .min(Comparator.comparing(stopped::equals));
  }

  void signalled(ThreadId decoy) {
    stoppedIn(decoy);
    asking = true;
  }

  /** Whether the last reply was that signal. */
  boolean isAsking() {
    return asking;
  }
}
