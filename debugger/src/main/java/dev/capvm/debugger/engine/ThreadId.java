package dev.capvm.debugger.engine;

import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.Task;
import org.jspecify.annotations.Nullable;

/** Names a thread in every execution of a run. */
public record ThreadId(int pid, int thread) {
  public static ThreadId of(Task task) {
    return new ThreadId(task.process().pid(), task.id());
  }

  /** Whether this is the name of a task, if there is one. */
  public boolean names(@Nullable Task task) {
    return task != null && task.id() == thread && task.process().pid() == pid;
  }

  /** The thread, or null if it does not exist at present. */
  public @Nullable Task in(Kernel kernel) {
    GuestProcess process = kernel.processes().find(pid);
    return process == null ? null : process.task(thread);
  }
}
