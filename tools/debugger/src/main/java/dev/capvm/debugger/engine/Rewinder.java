package dev.capvm.debugger.engine;

import dev.capvm.inspect.code.Disassembler;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.machine.Probes;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;
import java.util.function.Supplier;

/**
 * Goes backwards by executing the run again, and stopping that new execution at an earlier
 * position.
 */
final class Rewinder {
  /** Gives up a move backwards. */
  static final class Interrupted extends Exception {
    private static final long serialVersionUID = 1;
  }

  /** An execution, and why it stands where it does. */
  record Arrival(Execution run, List<Stop> stops) {}

  private interface Journey {
    void take(Execution run) throws Interrupted;
  }

  private final Supplier<Execution> boots;
  private final BooleanSupplier interrupted;

  Rewinder(Supplier<Execution> boots, BooleanSupplier interrupted) {
    this.boots = boots;
    this.interrupted = interrupted;
  }

  Execution to(Position target) throws Interrupted {
    return execute(run -> advance(run, target));
  }

  /** Stops at a goal, but neither before {@code origin} nor after {@code limit}. */
  Execution to(Goal goal, Position origin, Position limit) throws Interrupted {
    return execute(
        run -> {
          advance(run, origin);
          while (!goal.isReached(run) && !run.position().hasReached(limit)) {
            step(run, Math.min(goal.pauseAt(run), run.pauseFor(limit)));
          }
        });
  }

  /**
   * Stops just before an instruction, in one execution: it runs freely until the instruction can be
   * no further than its greatest length away, and from there looks at each before it runs.
   */
  Execution before(ExecutedInstruction instruction) throws Interrupted {
    return execute(
        run -> {
          Kernel kernel = run.kernel();
          while (run.position().traps() < instruction.traps() || kernel.current() == null) {
            step(run, Probes.NEVER);
          }
          long near = instruction.end() - Disassembler.MAX_INSTRUCTION_BYTES;
          while (kernel.now() < near) {
            step(run, near);
          }
          GuestThread thread = Objects.requireNonNull(kernel.current());
          while (kernel.now() + Engine.nextInstruction(thread).getLength() < instruction.end()) {
            step(run, kernel.now() + 1);
          }
        });
  }

  /**
   * Goes to the last place before the present at which the points would have stopped a move. That
   * takes one execution to find it, and another to get there.
   *
   * @param standing a hit that the run stands at already, though the kernel may have worked since
   */
  Arrival lastStop(
      Position origin, Position present, Collection<Point> points, Predicate<Execution> standing)
      throws Interrupted {
    List<Stop> found = List.of(new Stop.Beginning());
    Position where = origin;
    ExecutedInstruction culprit = null;
    try (Execution trial = to(origin);
        PointMonitor monitor = new PointMonitor(trial, points)) {
      for (Position from = origin; !from.hasReached(present); from = trial.position()) {
        check(trial);
        ExecutedInstruction earlier = trial.activity().latest();
        List<Stop> stops = monitor.step(false, trial.pauseFor(present));
        if (stops.isEmpty()) {
          continue;
        }
        List<Stop> touches = stops.stream().filter(Stop.Touched.class::isInstance).toList();
        boolean isPresent =
            trial.position().hasReached(present)
                || (stops.get(0) instanceof Stop.Hit && standing.test(trial));
        if (!isPresent && touches.size() < stops.size()) {
          found = stops.stream().filter(stop -> !(stop instanceof Stop.Touched)).toList();
          where = trial.position();
          culprit = null;
        } else if (!touches.isEmpty()) {
          found = touches;
          where = from;
          ExecutedInstruction latest = trial.activity().latest();
          culprit = Objects.equals(latest, earlier) ? null : latest;
        }
      }
    }
    return new Arrival(culprit == null ? to(where) : before(culprit), found);
  }

  private Execution execute(Journey journey) throws Interrupted {
    Execution run = boots.get();
    try {
      journey.take(run);
      return run;
    } catch (Interrupted | RuntimeException e) {
      run.close();
      throw e;
    }
  }

  private void advance(Execution run, Position target) throws Interrupted {
    while (!run.position().hasReached(target)) {
      step(run, run.pauseFor(target));
    }
  }

  private void step(Execution run, long pauseAt) throws Interrupted {
    check(run);
    run.step(false, pauseAt);
  }

  private void check(Execution run) throws Interrupted {
    if (interrupted.getAsBoolean()) {
      throw new Interrupted();
    }
    if (run.hasEnded()) {
      throw new DebugException("the run did not repeat itself, which is a bug in capvm");
    }
  }
}
