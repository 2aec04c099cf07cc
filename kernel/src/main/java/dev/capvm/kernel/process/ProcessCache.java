package dev.capvm.kernel.process;

import dev.capvm.kernel.event.ProcessInfo;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.UUID;

/**
 * Lets observers look up a process's identity, even after it has ended. It keeps the living by pid
 * and the recently dead by GUID, so a GUID still resolves after its pid is reused. Spawn, fork,
 * exec and exit update it before they emit their events, so it is never behind an event.
 */
public final class ProcessCache {
  private static final int DEAD_CAPACITY = 1024;

  private final Map<Integer, ProcessInfo> living = new TreeMap<>();

  /** In order of last use. */
  private final Map<UUID, ProcessInfo> dead = new LinkedHashMap<>(16, 0.75f, true);

  private final int deadCapacity;

  public ProcessCache() {
    this(DEAD_CAPACITY);
  }

  ProcessCache(int deadCapacity) {
    this.deadCapacity = deadCapacity;
  }

  void update(ProcessInfo process) {
    if (process.status() == null) {
      living.put(process.pid(), process);
      return;
    }
    living.remove(process.pid());
    dead.put(process.guid(), process);
    if (dead.size() > deadCapacity) {
      dead.remove(dead.keySet().iterator().next());
    }
  }

  /** The latest that is known of a process, living or dead. The pid is only where to look first. */
  public Optional<ProcessInfo> resolve(int pid, UUID guid) {
    ProcessInfo holder = living.get(pid);
    return Optional.ofNullable(
        holder != null && holder.guid().equals(guid) ? holder : dead.get(guid));
  }

  public Optional<ProcessInfo> parentOf(ProcessInfo process) {
    UUID parent = process.parentGuid();
    return parent == null ? Optional.empty() : resolve(process.parentPid(), parent);
  }

  /** By pid. */
  public List<ProcessInfo> living() {
    return List.copyOf(living.values());
  }

  /** The least recently used first. */
  public List<ProcessInfo> dead() {
    return List.copyOf(dead.values());
  }
}
