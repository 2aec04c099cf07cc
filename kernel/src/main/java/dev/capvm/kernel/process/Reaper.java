package dev.capvm.kernel.process;

import dev.capvm.kernel.cap.CapSet;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.EventStream;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.schema.abi.HandleOperation;
import dev.capvm.schema.abi.ProcessState;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Ends processes, gives their orphans a new parent, and collects zombies.
 *
 * <p>A process ends in two stages, as on Unix. Its capabilities, threads and memory go at once. It
 * then stays as a zombie, which keeps its pid and exit status, until its parent or adopter has read
 * that status or can no longer ask for it.
 */
public final class Reaper {
  private static final ExitStatus KILLED_BY_KERNEL = new ExitStatus.Killed(0);

  private final ProcessTable table;
  private final ProcessCache cache;
  private final Threads threads;
  private final EventStream events;
  private final Adopters adopters = new Adopters();
  private @Nullable ExitStatus initStatus;

  public Reaper(ProcessTable table, ProcessCache cache, Threads threads, EventStream events) {
    this.table = table;
    this.cache = cache;
    this.threads = threads;
    this.events = events;
  }

  /** Ends a process, unless it has ended already. Init takes all the others with it. */
  public void end(GuestProcess process, ExitStatus status) {
    if (!process.isAlive()) {
      return;
    }
    if (process.family().parent == null) {
      initStatus = status;
      tearDown(process, status);
      for (GuestProcess other : table.all()) {
        if (other.isAlive()) {
          tearDown(other, KILLED_BY_KERNEL);
        }
      }
      return;
    }
    // A list of work and not recursion: a chain of dying children can be as long as the table.
    Deque<GuestProcess> dying = new ArrayDeque<>(List.of(process));
    for (ExitStatus how = status; !dying.isEmpty(); how = KILLED_BY_KERNEL) {
      GuestProcess next = dying.remove();
      GuestProcess parent = Objects.requireNonNull(next.family().parent);
      tearDown(next, how);
      reparentChildren(next, parent, dying);
    }
  }

  /**
   * Frees all that a process has. Its capabilities go first, so that whoever learns of the exit
   * finds its endpoints closed already.
   */
  private void tearDown(GuestProcess process, ExitStatus status) {
    process.info = process.info.ended(status);
    cache.update(process.info);
    events.emit(new Event.Exited(events.now(), process.info, status));
    process.caps().destroy();
    threads.endAll(process);
    process.moveTo(ProcessState.ZOMBIE);
    for (GuestProcess orphan; (orphan = process.family().endedOrphans().poll()) != null; ) {
      collect(orphan);
    }
    notifyParent(process);
    process.space().destroy();
    process.space = null;
    process.capSet = CapSet.EMPTY;
    process.job().remove(process);
  }

  private void notifyParent(GuestProcess process) {
    Family family = process.family();
    GuestProcess parent = family.parent;
    family.parent = null;
    family.adopter = null;
    if (parent != null) {
      parent.family().children.remove(process);
    }
    if (family.claim == Family.Claim.HANDLE) {
      family.stoppedOrEnded().signal();
      family.ended().signal();
    } else if (family.claim == Family.Claim.ADOPTER
        && parent != null
        && parent.isAlive()
        && process.security.descriptorAllows(HandleOperation.WAIT, parent.security)) {
      parent.family().endedOrphans().add(process);
    } else {
      collect(process);
    }
  }

  private void reparentChildren(GuestProcess dead, GuestProcess parent, Deque<GuestProcess> dying) {
    if (dead.family().children.isEmpty()) {
      return;
    }
    GuestProcess adopter = adopters.from(parent);
    for (GuestProcess orphan : dead.family().children.toList()) {
      orphan.family().joinUnder(orphan, adopter, Family.Claim.ADOPTER);
      orphan.info = orphan.info.adoptedBy(adopter.info);
      cache.update(orphan.info);
      events.emit(new Event.Adopted(events.now(), orphan.info));
      if (orphan.family().diesWithParent) {
        dying.add(orphan);
      }
    }
    dead.family().children.clear();
  }

  /** Makes a process adopt the orphans among its descendants. */
  public void makeSubreaper(GuestProcess process) {
    adopters.add(process);
  }

  /** Notes that the parent has released the handle, so that no zombie need be kept for it. */
  public void disown(GuestProcess process) {
    process.family().claim = Family.Claim.NOBODY;
    process.family().ended().disconnect("the handle was released");
    process.family().stoppedOrEnded().disconnect("the handle was released");
    collect(process);
  }

  /** Frees the pid and the quota of a zombie. Does nothing to any other process. */
  public void collect(GuestProcess process) {
    if (process.state() == ProcessState.ZOMBIE) {
      process.moveTo(ProcessState.DEAD);
      table.remove(process);
      process.chargeSponsor(-1);
    }
  }

  /** How init ended, or null while it lives. */
  public @Nullable ExitStatus initStatus() {
    return initStatus;
  }
}
