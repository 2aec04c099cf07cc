package dev.capvm.debugger.engine;

import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import org.jspecify.annotations.Nullable;

/** Names a thread in every execution of a run. */
public record ThreadId(int pid, int thread) {
  public static ThreadId of(GuestThread thread) {
    return new ThreadId(thread.process().pid(), thread.id());
  }

  /** Whether this is the name of a thread, if there is one. */
  public boolean names(@Nullable GuestThread other) {
    return other != null && other.id() == thread && other.process().pid() == pid;
  }

  /** The thread, or null if it does not exist at present. */
  public @Nullable GuestThread in(Kernel kernel) {
    GuestProcess process = kernel.processes().find(pid);
    return process == null ? null : process.thread(thread);
  }
}
