package dev.capvm.replay.conditions;

import dev.capvm.kernel.process.GuestThread;

/** Names a thread in a way that means the same in every boot. */
public record ThreadName(int pid, int id) {
  public static ThreadName of(GuestThread thread) {
    return new ThreadName(thread.process().pid(), thread.id());
  }

  boolean names(GuestThread thread) {
    return thread.id() == id && thread.process().pid() == pid;
  }
}
