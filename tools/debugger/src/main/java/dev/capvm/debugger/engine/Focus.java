package dev.capvm.debugger.engine;

import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Chooses the thread that a person wants to look at. */
final class Focus {
  private Focus() {}

  /**
   * The thread that a move stopped for.
   *
   * @param mover the thread that was asked to go somewhere
   */
  static ThreadId after(
      List<Stop> stops, Execution run, @Nullable ThreadId mover, ThreadId previous) {
    Kernel kernel = run.kernel();
    for (Stop stop : stops) {
      if (stop instanceof Stop.Hit hit) {
        return hit.thread();
      } else if (stop instanceof Stop.Caught caught) {
        return on(caught.event(), kernel);
      } else if (stop instanceof Stop.Gone gone) {
        return gone.thread();
      } else if (stop instanceof Stop.Touched touched && touched.culprit() != null) {
        return touched.culprit();
      }
    }
    GuestThread current = kernel.current();
    ExecutedInstruction latest = run.activity().latest();
    if (current != null) {
      return ThreadId.of(current);
    }
    return mover != null ? mover : latest != null ? latest.thread() : previous;
  }

  /** The thread that an event is about, or else the first of its process. */
  static ThreadId on(Event event, Kernel kernel) {
    int pid = event.process().pid();
    if (event instanceof Event.Called called) {
      return new ThreadId(pid, called.thread());
    } else if (event instanceof Event.Faulted faulted) {
      return new ThreadId(pid, faulted.thread());
    } else if (event instanceof Event.ThreadStarted started) {
      return new ThreadId(pid, started.thread());
    } else if (event instanceof Event.ThreadExited exited) {
      return new ThreadId(pid, exited.thread());
    } else if (event instanceof Event.Preempted preempted) {
      return new ThreadId(pid, preempted.thread());
    } else if (event instanceof Event.Reflected reflected) {
      return new ThreadId(pid, reflected.thread());
    } else if (event instanceof Event.Received received) {
      return new ThreadId(pid, received.thread());
    } else if (event instanceof Event.Dispatched dispatched) {
      return new ThreadId(pid, dispatched.thread());
    }
    GuestProcess process = kernel.processes().find(pid);
    List<GuestThread> threads = process == null ? List.of() : process.threads();
    return new ThreadId(pid, threads.isEmpty() ? 1 : threads.get(0).id());
  }
}
