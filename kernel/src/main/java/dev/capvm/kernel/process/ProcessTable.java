package dev.capvm.kernel.process;

import dev.capvm.kernel.refusal.Refusal;
import java.util.BitSet;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** The pids in use, zombies included. They count up from 1 and wrap before {@code pid_max}. */
public final class ProcessTable {
  private final int pidMax;
  private final NavigableMap<Integer, GuestProcess> byPid = new TreeMap<>();

  /**
   * The keys of {@link #byPid} again, in a form that finds a gap quickly in a nearly full table.
   */
  private final BitSet inUse = new BitSet();

  private int lastPid;

  public ProcessTable(int pidMax) {
    this.pidMax = pidMax;
  }

  /** The pid that the next process gets. */
  int nextPid() {
    if (byPid.size() >= pidMax - 1) {
      throw Refusal.overloaded("every pid below pid_max is in use");
    }
    int pid = inUse.nextClearBit(lastPid + 1);
    return pid < pidMax ? pid : inUse.nextClearBit(1);
  }

  void add(GuestProcess process) {
    lastPid = process.pid();
    byPid.put(lastPid, process);
    inUse.set(lastPid);
  }

  void remove(GuestProcess process) {
    byPid.remove(process.pid());
    inUse.clear(process.pid());
  }

  public @Nullable GuestProcess find(int pid) {
    return byPid.get(pid);
  }

  /** By pid. */
  public List<GuestProcess> all() {
    return List.copyOf(byPid.values());
  }
}
