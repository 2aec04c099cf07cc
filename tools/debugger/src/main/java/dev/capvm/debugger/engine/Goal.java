package dev.capvm.debugger.engine;

import dev.capvm.inspect.code.Unwinder;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.machine.Probes;
import dev.capvm.machine.Register;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Where a move forwards is to end, if nothing stops it before. It serves for one move. */
abstract class Goal {
  /** Asked after each step of the kernel. */
  abstract boolean isReached(Run run);

  /** The thread whose end makes the goal unreachable. */
  @Nullable ThreadId thread() {
    return null;
  }

  /** Whether the running thread must pause after one instruction. */
  boolean singleSteps(Run run) {
    return false;
  }

  /** A breakpoint that the goal needs, and that is no reason to stop by itself. */
  Point.@Nullable Break breakpoint() {
    return null;
  }

  /** The time at which the running thread must pause. */
  long pauseAt(Run run) {
    return Probes.NEVER;
  }

  static Goal when(Predicate<Run> condition) {
    return new Goal() {
      @Override
      boolean isReached(Run run) {
        return condition.test(run);
      }
    };
  }

  /** The first boundary between instructions at or after a time. */
  static Goal time(long time) {
    return new Goal() {
      @Override
      boolean isReached(Run run) {
        return run.kernel().now() >= time;
      }

      @Override
      long pauseAt(Run run) {
        return time;
      }
    };
  }

  /** One instruction of a thread. */
  static final class Step extends Goal {
    private final ThreadId thread;
    private final StepMode stride;
    private final @Nullable Executed start;

    Step(Run run, ThreadId thread, StepMode stride) {
      this.thread = thread;
      this.stride = stride;
      this.start = run.trails().lastOf(thread);
    }

    @Override
    ThreadId thread() {
      return thread;
    }

    @Override
    boolean singleSteps(Run run) {
      return thread.names(run.kernel().current()) && !hasMoved(run);
    }

    private boolean hasMoved(Run run) {
      return !Objects.equals(start, run.trails().lastOf(thread));
    }

    @Override
    boolean isReached(Run run) {
      GuestThread current = run.kernel().current();
      if (stride == StepMode.INSTRUCTION || thread.names(current)) {
        return hasMoved(run);
      }
      if (stride == StepMode.THREAD || current == null) {
        return false;
      }
      Executed cause = run.trails().causeOf(ThreadId.of(current));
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
    boolean isReached(Run run) {
      GuestThread current = run.kernel().current();
      return current != null
          && thread.names(current)
          && current.context().get(Register.RIP) == frame.pc()
          && current.context().get(Register.RSP) >= frame.stackPointer();
    }
  }
}
