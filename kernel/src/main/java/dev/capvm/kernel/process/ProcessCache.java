package dev.capvm.kernel.process;

import dev.capvm.kernel.event.ProcessInfo;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.UUID;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Names a process and its ancestors, even after they have ended or their pids were reused. It keeps
 * the living, the recently dead, and any of the dead who started a process that still lives.
 *
 * <p>Spawn, fork, exec and exit update the kernel's before they emit their events, so it is never
 * behind an event. Tools make their own from a dump or from events. A look-up changes nothing.
 */
public final class ProcessCache {
  private static final int DEAD_CAPACITY = 1024;

  private final Map<Integer, ProcessInfo> living = new TreeMap<>();
  private final Map<UUID, ProcessInfo> livingByGuid = new HashMap<>();

  /** In order of death. */
  private final Map<UUID, ProcessInfo> dead = new LinkedHashMap<>();

  /** The last of {@link #dead} to have had each pid. */
  private final Map<Integer, ProcessInfo> formerHolders = new HashMap<>();

  /** Too long dead for {@link #dead}, but kept for the sake of a process that they started. */
  private final Map<UUID, ProcessInfo> deadStarters = new LinkedHashMap<>();

  /** How many of the living each process has started. */
  private final Map<UUID, Integer> offspring = new HashMap<>();

  private final int deadCapacity;

  public ProcessCache() {
    this(DEAD_CAPACITY);
  }

  public ProcessCache(int deadCapacity) {
    this.deadCapacity = deadCapacity;
  }

  /** Takes note of the latest that is known of a process. */
  public void update(ProcessInfo process) {
    if (process.status() == null) {
      living.put(process.pid(), process);
      if (livingByGuid.put(process.guid(), process) == null) {
        countOffspring(process.starterGuid(), 1);
      }
      return;
    }
    if (livingByGuid.remove(process.guid()) != null) {
      living.remove(process.pid());
      countOffspring(process.starterGuid(), -1);
    }
    dead.put(process.guid(), process);
    formerHolders.put(process.pid(), process);
    if (dead.size() > deadCapacity) {
      forget(dead.values().iterator().next());
    }
  }

  private void countOffspring(@Nullable UUID starter, int change) {
    if (starter != null && offspring.merge(starter, change, Integer::sum) == 0) {
      offspring.remove(starter);
      deadStarters.remove(starter);
    }
  }

  private void forget(ProcessInfo oldest) {
    dead.remove(oldest.guid());
    formerHolders.remove(oldest.pid(), oldest);
    if (offspring.containsKey(oldest.guid())) {
      deadStarters.put(oldest.guid(), oldest);
    }
  }

  /** The latest that is known of a process, living or dead. */
  public Optional<ProcessInfo> resolve(@Nullable UUID guid) {
    return Optional.ofNullable(livingByGuid.get(guid))
        .or(() -> Optional.ofNullable(dead.get(guid)))
        .or(() -> Optional.ofNullable(deadStarters.get(guid)));
  }

  /** The parent that a process has now, or had when it ended. */
  public Optional<ProcessInfo> parentOf(ProcessInfo process) {
    return resolve(process.parentGuid());
  }

  /** Who started a process, who started that one, and so on, as far as they are remembered. */
  public List<ProcessInfo> ancestorsOf(ProcessInfo process, int limit) {
    List<ProcessInfo> ancestors = new ArrayList<>();
    Optional<ProcessInfo> next = resolve(process.starterGuid());
    while (next.isPresent() && ancestors.size() < limit) {
      ancestors.add(next.get());
      next = resolve(next.get().starterGuid());
    }
    return ancestors;
  }

  public Optional<ProcessInfo> livingWith(int pid) {
    return Optional.ofNullable(living.get(pid));
  }

  /** The last to die of those that had a pid. */
  public Optional<ProcessInfo> formerHolderOf(int pid) {
    return Optional.ofNullable(formerHolders.get(pid));
  }

  /** The last process, of those remembered, that took a pid no later than a virtual time. */
  public Optional<ProcessInfo> holderAt(int pid, long time) {
    return livingWith(pid)
        .filter(holder -> holder.startTime() <= time)
        .or(
            () ->
                allDead()
                    .filter(holder -> holder.pid() == pid && holder.startTime() <= time)
                    .max(Comparator.comparingLong(ProcessInfo::startTime)));
  }

  /** By pid. */
  public List<ProcessInfo> living() {
    return List.copyOf(living.values());
  }

  /** In order of death. */
  public List<ProcessInfo> dead() {
    return allDead().toList();
  }

  private Stream<ProcessInfo> allDead() {
    return Stream.concat(deadStarters.values().stream(), dead.values().stream());
  }
}
