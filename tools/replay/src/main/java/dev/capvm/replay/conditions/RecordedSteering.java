package dev.capvm.replay.conditions;

import dev.capvm.kernel.KillInjector;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.ProcessTable;
import dev.capvm.kernel.sched.Timers;
import dev.capvm.kernel.state.NotCopied;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Repeats a list of decisions. It goes by the clock alone and uses no probe, so a debugger can
 * step, watch and rewind the run like any other.
 *
 * <p>If the run has left its course, as after an edit in the debugger, a decision whose moment has
 * passed is dropped. The recording's sync points are what reports that.
 */
final class RecordedSteering implements Steering {
  private final Cursor<Decision.Switch> switches;
  private final Cursor<Decision.Kill> kills;
  private final Cursor<Decision.FailedAllocation> failedAllocations;
  private final KillInjector timeLimit;
  private boolean hasDispatched;
  private long allocations;

  RecordedSteering(List<Decision> decisions, KillInjector timeLimit) {
    this.switches = new Cursor<>(decisions, Decision.Switch.class);
    this.kills = new Cursor<>(decisions, Decision.Kill.class);
    this.failedAllocations = new Cursor<>(decisions, Decision.FailedAllocation.class);
    this.timeLimit = timeLimit;
  }

  @Override
  public long interruptAt() {
    Decision.Switch next = switches.peek();
    return next != null && next.interrupts() ? next.time() : Timers.NEVER;
  }

  @Override
  public Decision.@Nullable Switch steer(GuestThread usual, List<GuestThread> others, long now) {
    for (Decision.Switch next; (next = switches.peek()) != null && next.time() <= now; ) {
      if (next.interrupts() || (next.time() == now && next.thread().names(usual))) {
        switches.advance();
        return next;
      } else if (next.time() == now) {
        break;
      }
      switches.advance();
    }
    return null;
  }

  @Override
  public @Nullable GuestProcess victim(long now, GuestThread chosen, ProcessTable processes) {
    hasDispatched = true;
    var unused = timeLimit.victim(now, chosen, processes);
    Decision.Kill next = kills.peek();
    if (next == null || next.time() > now) {
      return null;
    }
    kills.advance();
    GuestProcess victim = processes.find(next.pid());
    return victim != null && victim.isAlive() ? victim : null;
  }

  @Override
  public boolean failsAllocation() {
    if (!hasDispatched) {
      return false; // Booting comes before the explorer's checkpoint, and is not counted.
    }
    allocations++;
    Decision.FailedAllocation next = failedAllocations.peek();
    if (next == null || next.number() > allocations) {
      return false;
    }
    failedAllocations.advance();
    return true;
  }

  /** A place among the decisions of one kind. */
  private static final class Cursor<T> {
    @NotCopied("it never changes")
    private final List<T> items;

    private int index;

    Cursor(List<Decision> decisions, Class<T> kind) {
      items = decisions.stream().filter(kind::isInstance).map(kind::cast).toList();
    }

    @Nullable T peek() {
      return index < items.size() ? items.get(index) : null;
    }

    void advance() {
      index++;
    }
  }
}
