package dev.capvm.kernel.process;

import dev.capvm.kernel.refusal.Refusal;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The pids in use, zombies included. They count up from 1 and wrap before {@code pid_max}. */
public final class ProcessTable {
  private final int pidMax;
  private final NavigableMap<Integer, GuestProcess> byPid = new TreeMap<>();
  private int lastPid;

  public ProcessTable(int pidMax) {
    this.pidMax = pidMax;
  }

  /** The pid that the next process gets. */
  int nextPid() {
    if (byPid.size() >= pidMax - 1) {
      throw Refusal.overloaded("every pid below pid_max is in use");
    }
    int pid = lastPid;
    do {
      pid = pid % (pidMax - 1) + 1;
    } while (byPid.containsKey(pid));
    return pid;
  }

  void add(GuestProcess process) {
    lastPid = process.pid();
    byPid.put(lastPid, process);
  }

  void remove(GuestProcess process) {
    byPid.remove(process.pid());
  }

  public @Nullable GuestProcess find(int pid) {
    return byPid.get(pid);
  }

  /** By pid. */
  public List<GuestProcess> all() {
    return List.copyOf(byPid.values());
  }
}
