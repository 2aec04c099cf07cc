package dev.capvm.debugger.engine;

import dev.capvm.inspect.code.Unwinder;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.machine.Probes;
import dev.capvm.machine.Register;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The place where a forward move should end, unless a breakpoint or the like stops it first. A goal
 * keeps state, so each move needs a new one.
 */
abstract class Goal {
  /** Asked after each step of the kernel. */
  abstract boolean isReached(Execution run);

  /** The thread whose end makes the goal unreachable. */
  @Nullable ThreadId thread() {
    return null;
  }

  /** Whether the running thread must pause after one instruction. */
  boolean singleSteps(Execution run) {
    return false;
  }

  /** A breakpoint that the goal needs, and that is no reason to stop by itself. */
  Point.@Nullable Break breakpoint() {
    return null;
  }

  /** The time at which the running thread must pause. */
  long pauseAt(Execution run) {
    return Probes.NEVER;
  }

  static Goal when(Predicate<Execution> condition) {
    return new Goal() {
      @Override
      boolean isReached(Execution run) {
        return condition.test(run);
      }
    };
  }

  /** The first boundary between instructions at or after a time. */
  static Moment time(long time) {
    return new Moment() {
      @Override
      boolean isReached(Execution run) {
        return run.kernel().now() >= time;
      }

      @Override
      boolean isAfter(Checkpoints.Place place) {
        return place.position().time() < time;
      }

      @Override
      long pauseAt(Execution run) {
        return time;
      }
    };
  }

  /** The end of the kernel's step that makes a line of the trace. */
  static Moment traceLine(long number) {
    return new Moment() {
      @Override
      boolean isReached(Execution run) {
        return run.trace().count() >= number;
      }

      @Override
      boolean isAfter(Checkpoints.Place place) {
        return place.traceLines() < number;
      }
    };
  }

  /**
   * A goal that stays reached for the rest of the run, so that it can be found from either side.
   */
  abstract static class Moment extends Goal {
    abstract boolean isAfter(Checkpoints.Place place);
  }

  /** One instruction of a thread. */
  static final class Step extends Goal {
    private final ThreadId thread;
    private final StepMode mode;
    private final @Nullable ExecutedInstruction start;

    Step(Execution run, ThreadId thread, StepMode mode) {
      this.thread = thread;
      this.mode = mode;
      this.start = run.activity().lastOf(thread);
    }

    @Override
    ThreadId thread() {
      return thread;
    }

    @Override
    boolean singleSteps(Execution run) {
      return thread.names(run.kernel().current()) && !hasMoved(run);
    }

    private boolean hasMoved(Execution run) {
      return !Objects.equals(start, run.activity().lastOf(thread));
    }

    @Override
    boolean isReached(Execution run) {
      GuestThread current = run.kernel().current();
      if (mode == StepMode.INSTRUCTION || thread.names(current)) {
        return hasMoved(run);
      }
      if (mode == StepMode.THREAD || current == null) {
        return false;
      }
      ExecutedInstruction cause = run.activity().causeOf(ThreadId.of(current));
      GuestThread sender = thread.in(run.kernel());
      return cause != null && cause.thread().equals(thread) && sender != null && sender.isBlocked();
    }
  }

  /** A thread's return to a frame. Deeper calls of a recursion pass the same address. */
  static final class Return extends Goal {
    private final ThreadId thread;
    private final Unwinder.Frame frame;
    private final Point.Break breakpoint;

    Return(ThreadId thread, Unwinder.Frame frame) {
      this.thread = thread;
      this.frame = frame;
      this.breakpoint = Point.Break.at(thread.pid(), frame.pc());
    }

    @Override
    ThreadId thread() {
      return thread;
    }

    @Override
    Point.Break breakpoint() {
      return breakpoint;
    }

    @Override
    boolean isReached(Execution run) {
      GuestThread current = run.kernel().current();
      return current != null
          && thread.names(current)
          && current.context().get(Register.RIP) == frame.pc()
          && current.context().get(Register.RSP) >= frame.stackPointer();
    }
  }
}
