package dev.capvm.view.timeline;

import dev.capvm.inspect.snapshot.CapEntry;
import dev.capvm.inspect.snapshot.Snapshot;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.cap.CapTable;
import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.schema.abi.Revoker;
import dev.capvm.schema.dynamic.Catalog;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * Who held what, and when.
 *
 * <p>Events say where to look, and the kernel's tables say what is there. So a capability that
 * leaves a table with no event of its own, by a move or an exec, is missed no more than any other,
 * and a large table is read only when its size shows that something has left it that way.
 */
final class AuthorityLog {
  private final Map<UUID, ProcessHistory> processes = new LinkedHashMap<>();
  private final Set<Holding> holdings = new LinkedHashSet<>();
  private final Map<Holding, Capability> revocable = new HashMap<>();
  private final Targets targets;
  private final List<Event> unapplied = new ArrayList<>();
  private final Set<Integer> touchedPids = new LinkedHashSet<>();
  private long moment;

  AuthorityLog(Catalog catalog) {
    this.targets = new Targets(catalog, process -> historyOf(process.info()));
  }

  void notice(Event event) {
    touchedPids.add(event.process().pid());
    if (event instanceof Event.Acquired acquired) {
      touchedPids.add(acquired.origin().pid());
    }
    if (!(event instanceof Event.Dispatched || event instanceof Event.Preempted)) {
      unapplied.add(event);
    }
  }

  void noticeRunning(int pid) {
    touchedPids.add(pid);
  }

  /**
   * Notes all that has changed since the last call, as of a moment.
   *
   * @param lastShown the latest earlier moment that the page will have
   */
  void update(Kernel kernel, long moment, long lastShown) {
    this.moment = moment;
    boolean mayHaveRevoked = false;
    for (Event event : unapplied) {
      apply(kernel, event, lastShown);
      mayHaveRevoked |= event instanceof Event.Called call && call.interfaceId() == Revoker.ID;
    }
    for (int pid : touchedPids) {
      GuestProcess process = kernel.processes().find(pid);
      if (process != null && process.isAlive()) {
        refresh(process, lastShown);
      }
    }
    if (mayHaveRevoked) {
      noteRevocations();
    }
    unapplied.clear();
    touchedPids.clear();
  }

  private void apply(Kernel kernel, Event event, long lastShown) {
    ProcessHistory history = historyOf(event.process());
    if (event instanceof Event.Acquired acquired) {
      GuestProcess process = kernel.processes().find(event.process().pid());
      if (process != null && process.info().guid().equals(event.process().guid())) {
        acquire(process, history, acquired.cap(), lastShown);
      }
    } else if (event instanceof Event.Released released) {
      end(history.table.remove(released.cap()), lastShown);
    } else if (event instanceof Event.Exited exited) {
      history.table.values().forEach(holding -> end(holding, lastShown));
      history.table.clear();
      history.end(moment, exited.status());
    }
  }

  private void acquire(GuestProcess process, ProcessHistory history, long id, long lastShown) {
    Capability capability = process.caps().find(id);
    if (capability == null) {
      return;
    }
    end(history.table.remove(id), lastShown); // This is the promise that the capability keeps.
    CapEntry entry = Snapshot.capOf(process, id, capability);
    Target target = targets.of(capability.object(), entry);
    CapEntry.EndpointSide side = entry.endpoint();
    boolean isOwner = side != null && side.isOwner();
    if (isOwner && history.isInit()) {
      target.ownedBy(history);
    } else if (isOwner) {
      target.servedBy(history);
    }
    Holding holding = new Holding(history, target, entry, isOwner, moment);
    history.table.put(id, holding);
    holdings.add(holding);
    if (capability.isRevoked()) {
      holding.revokedFrom = moment;
    } else if (capability.lease() != null) {
      revocable.put(holding, capability);
    }
  }

  private void refresh(GuestProcess process, long lastShown) {
    ProcessHistory history = historyOf(process.info());
    if (history.table.size() != process.caps().size() || history.hasPromises) {
      reread(process, history, lastShown);
    }
    history.sample(moment, process, lastShown);
  }

  private void reread(GuestProcess process, ProcessHistory history, long lastShown) {
    for (long id : List.copyOf(history.table.keySet())) {
      if (process.caps().find(id) == null) {
        end(history.table.remove(id), lastShown);
      }
    }
    for (CapTable.Entry entry : process.caps().entries()) {
      Holding known = history.table.get(entry.id());
      if (known == null
          || (isPromise(known)
              && !known.entry().target().equals(entry.capability().object().describe()))) {
        acquire(process, history, entry.id(), lastShown);
      }
    }
    history.hasPromises = history.table.values().stream().anyMatch(AuthorityLog::isPromise);
  }

  private static boolean isPromise(Holding holding) {
    return holding.target().kind() == Target.Kind.PROMISE;
  }

  private void noteRevocations() {
    revocable.forEach(
        (holding, capability) ->
            holding.revokedFrom = capability.isRevoked() ? moment : Timeline.FOREVER);
    revocable.values().removeIf(Capability::isRevoked);
  }

  /** A capability that came and went between two moments of the page is not kept. */
  private void end(@Nullable Holding holding, long lastShown) {
    if (holding != null) {
      holding.until = moment;
      revocable.remove(holding);
      if (holding.from() > lastShown) {
        holdings.remove(holding);
      }
    }
  }

  ProcessHistory historyOf(ProcessInfo info) {
    return processes.computeIfAbsent(info.guid(), guid -> new ProcessHistory(info, moment));
  }

  /** The process that had a pid at some time, unless it is no longer kept. */
  Optional<ProcessHistory> processAt(int pid, long time) {
    return processes.values().stream()
        .filter(process -> process.info().pid() == pid && process.info().startTime() <= time)
        .reduce((earlier, later) -> later);
  }

  /**
   * Lets go of whatever no moment from {@code first} to {@code last} needs, and no later one can.
   */
  void keepOnly(long first, long last) {
    holdings.removeIf(holding -> holding.until <= first);
    processes
        .values()
        .removeIf(
            process ->
                process.until() < first
                    || (process.from() > last && process.until() != Timeline.FOREVER));
    processes.values().forEach(process -> process.forgetBefore(first));
  }

  Collection<ProcessHistory> processes() {
    return processes.values();
  }

  Collection<Holding> holdings() {
    return holdings;
  }
}
