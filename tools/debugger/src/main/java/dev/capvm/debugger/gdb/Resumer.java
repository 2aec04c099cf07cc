package dev.capvm.debugger.gdb;

import dev.capvm.common.text.Text;
import dev.capvm.debugger.engine.Engine;
import dev.capvm.debugger.engine.Point;
import dev.capvm.debugger.engine.StepMode;
import dev.capvm.debugger.engine.Stop;
import dev.capvm.debugger.engine.ThreadId;
import dev.capvm.inspect.report.Reports;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.event.Fault;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.machine.Permissions;
import dev.capvm.schema.dynamic.Catalog;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Moves the run for GDB, and puts why it stopped into a stop reply. */
final class Resumer {
  // GDB's numbers, which are not all Linux's.
  private static final int SIGINT = 2;
  private static final int SIGTRAP = 5;
  private static final int SIGABRT = 6;
  private static final int SIGKILL = 9;
  private static final int SIGSYS = 12;
  private static final int SIGSTOP = 17;
  private static final int SIGCHLD = 20;

  private final Engine engine;
  private final Inferiors inferiors;
  private final Catalog catalog;
  private final Consumer<String> print;

  /** Of concern only when going forwards. */
  private final Point.Catch lifeCycle = new Point.Catch(Resumer::concernsGdb);

  /** Likewise. */
  private final Point.Break starts;

  private final Point.Catch faults;
  private final Point.Break aborts;

  /** The thread of the last stop that the user saw. */
  private ThreadId shown;

  /** The thread of the last stop reply, which GDB then takes to be selected. */
  private ThreadId reported;

  /** A stop that had to wait behind the news of an exec. */
  private @Nullable String postponed;

  private boolean warnedOfLimit;

  Resumer(Engine engine, Inferiors inferiors, Catalog catalog, Consumer<String> print) {
    this.engine = engine;
    this.inferiors = inferiors;
    this.catalog = catalog;
    this.print = print;
    starts = new Point.Break(inferiors::newStart);
    shown = engine.focus();
    reported = shown;
    faults =
        new Point.Catch(
            event ->
                event instanceof Event.Faulted && inferiors.find(event.process().pid()) != null);
    engine.add(faults);
    aborts = Point.Break.onAbort(engine.programs());
    engine.add(aborts);
  }

  private static boolean concernsGdb(Event event) {
    return event instanceof Event.Spawned
        || event instanceof Event.Forked
        || event instanceof Event.Execed
        || event instanceof Event.Exited;
  }

  ThreadId reported() {
    return reported;
  }

  /**
   * The answer to the client's first question. LLDB would take a SIGTRAP for a hit of the
   * breakpoint that it sets at the entry point, and run on.
   */
  String status() {
    return stopAt(inferiors.keepsOnlyRoot() ? SIGSTOP : SIGTRAP, shown, "");
  }

  /**
   * Runs forwards. All threads run whichever GDB names, or watching would change the schedule.
   *
   * @param stepper the thread that is to do one instruction, if any
   * @param only the thread that GDB believes to run alone. It cannot bear news of another then
   */
  String forward(@Nullable ThreadId stepper, @Nullable ThreadId only) {
    engine.add(lifeCycle);
    engine.add(starts);
    try {
      String reply = only == null ? news() : null;
      while (reply == null) {
        List<Stop> stops;
        if (stepper != null && stepper.in(engine.kernel()) != null) {
          engine.focus(stepper);
          stops = engine.step(only == null ? StepMode.THREAD : StepMode.INSTRUCTION);
        } else {
          stops = engine.proceed();
        }
        reply = explain(stops, stepper, only);
      }
      return reply;
    } finally {
      engine.remove(lifeCycle);
      engine.remove(starts);
    }
  }

  /** Goes back by one instruction of a thread, or with none, to the last point. */
  String backward(@Nullable ThreadId stepper) {
    if (postponed != null) {
      return takePostponed();
    }
    if (stepper != null) {
      engine.focus(stepper);
    }
    List<Stop> stops = stepper == null ? rewind() : engine.stepBack(StepMode.THREAD);
    if (stops.isEmpty()) {
      return inferiors.changeling().map(this::exec).orElseGet(() -> backward(null));
    }

    String reply = firstReply(stops, null);
    if (reply == null) {
      reply =
          stopAt(
              SIGTRAP,
              engine.focus(),
              stops.contains(new Stop.Beginning()) ? "replaylog:begin;" : "");
    }
    postponed = reply;
    return inferiors.changeling().map(this::exec).orElseGet(this::takePostponed);
  }

  /**
   * Returns no stops if it has only gone back over an exec. GDB must then set its breakpoints in
   * the older program before the search goes on.
   */
  private List<Stop> rewind() {
    Point.Catch execs =
        new Point.Catch(
            event ->
                event instanceof Event.Execed && inferiors.find(event.process().pid()) != null);
    engine.add(execs);
    try {
      List<Stop> stops = engine.rewind();
      if (!(stops.get(0) instanceof Stop.Caught caught && caught.point().equals(execs))) {
        return stops;
      }
      List<Stop> before = engine.stepBack(StepMode.THREAD);
      return before.contains(new Stop.Arrived()) ? List.of() : before;
    } finally {
      engine.remove(execs);
    }
  }

  private String takePostponed() {
    String reply = Objects.requireNonNull(postponed);
    postponed = null;
    reported = shown;
    return reply;
  }

  /** What GDB must hear before any thread runs on. It resumes by itself after each. */
  private @Nullable String news() {
    if (postponed != null) {
      return takePostponed();
    }
    Optional<GuestProcess> changeling = inferiors.changeling();
    if (changeling.isPresent()) {
      return exec(changeling.get());
    }
    // Any stop in a new process makes GDB read its program and set its breakpoints.
    return inferiors.strangers().stream()
        .findFirst()
        .map(process -> harmlessSignal(inferiors.threads(inferiors.introduce(process)).get(0)))
        .orElse(null);
  }

  /** A stop that GDB does not show, and after which it goes on with any step. */
  String harmlessSignal(ThreadId thread) {
    return reply(SIGCHLD, thread, "");
  }

  /** Says that the thread of that signal is back where it was. */
  String returnFromSignal() {
    return reply(SIGTRAP, reported, "swbreak:;");
  }

  private String exec(GuestProcess process) {
    Inferior inferior = inferiors.add(process);
    String path = PacketEncoding.hex(ProgramFiles.pathOf(inferior));
    return reply(SIGTRAP, inferiors.threads(inferior).get(0), "exec:" + path + ";");
  }

  /** Null if the run should just go on. */
  private @Nullable String explain(
      List<Stop> stops, @Nullable ThreadId stepper, @Nullable ThreadId only) {
    Inferior ended = noteLifeCycle(stops, stepper == null ? shown.pid() : stepper.pid());
    Ending ending = engine.kernel().ending();
    if (ending instanceof Ending.Halted) {
      Inferior root = inferiors.find(inferiors.rootPid);
      return exit(root != null ? root : ended != null ? ended : inferiors.all().get(0));
    } else if (ending instanceof Ending.Deadlock deadlock) {
      print.accept(Reports.deadlock(deadlock, catalog));
      return stopAt(SIGSTOP, only == null ? shown : only, "");
    } else if (ended != null) {
      return exit(ended);
    }
    Optional<GuestProcess> execed =
        inferiors.changeling().filter(p -> only == null || p.pid() == only.pid());
    String reply = execed.map(this::exec).orElseGet(() -> firstReply(stops, only));
    if (reply != null) {
      return reply;
    } else if (only != null && only.in(engine.kernel()) == null) {
      return "N"; // No thread is left that GDB waits for.
    } else if (stepper != null && stops.contains(new Stop.Arrived())) {
      return stopAt(SIGTRAP, stepper, "");
    }
    return only == null ? news() : null;
  }

  /** Tells of exits in passing, and returns the one that GDB should stop for. */
  private @Nullable Inferior noteLifeCycle(List<Stop> stops, int watchedPid) {
    Inferior ended = null;
    for (Stop stop : stops) {
      Event event = stop instanceof Stop.Caught caught ? caught.event() : null;
      Inferior inferior = event == null ? null : inferiors.find(event.process().pid());
      if (event instanceof Event.Exited exited && inferior != null) {
        inferior.status = exited.status();
        if (inferior.pid == watchedPid || inferior.pid == inferiors.rootPid) {
          ended = inferior;
        } else {
          print.accept(
              "["
                  + Text.process(exited.process())
                  + " ended with status "
                  + exited.status().shellStatus()
                  + "]");
        }
      } else if (event != null && inferior == null && inferiors.isFull() && !warnedOfLimit) {
        warnedOfLimit = true;
        print.accept(
            "capvm: GDB has %d inferiors, so further processes run unwatched; detach some"
                .formatted(Inferiors.MAX));
      }
    }
    return ended;
  }

  private @Nullable String firstReply(List<Stop> stops, @Nullable ThreadId only) {
    // GDB finds a breakpoint from the address, but a watchpoint only if it is told.
    List<Stop> ordered =
        stops.stream().sorted(Comparator.comparing(Stop.Hit.class::isInstance)).toList();
    for (Stop stop : ordered) {
      if (stop instanceof Stop.Hit hit
          && !hit.point().equals(starts)
          && mayReport(hit.thread(), only)) {
        boolean isAwaited =
            stops.stream()
                .anyMatch(other -> other instanceof Stop.Hit it && !it.point().equals(aborts));
        return isAwaited
            ? stopAt(SIGTRAP, hit.thread(), "swbreak:;")
            : stopAt(SIGABRT, hit.thread(), "");
      } else if (stop instanceof Stop.Touched touched && mayReport(witness(touched), only)) {
        Point.Watch watch = touched.point();
        String kind =
            watch.accesses() == Permissions.WRITE
                ? ""
                : watch.accesses() == Permissions.READ ? "r" : "a";
        return stopAt(SIGTRAP, witness(touched), "%swatch:%x;".formatted(kind, watch.address()));
      } else if (stop instanceof Stop.Caught caught
          && caught.event() instanceof Event.Faulted fault) {
        print.accept(Reports.impendingFault(engine.kernel(), fault));
        ThreadId thread = new ThreadId(fault.process().pid(), fault.thread());
        if (mayReport(thread, only)) {
          return stopAt(signalOf(fault.fault()), thread, "");
        }
      } else if (stop instanceof Stop.LimitReached limit) {
        print.accept(limit.message());
        return stopAt(SIGSTOP, only == null ? engine.focus() : only, "");
      } else if (stop instanceof Stop.Interrupted) {
        return stopAt(SIGINT, only == null ? engine.focus() : only, "");
      }
    }
    return null;
  }

  private boolean mayReport(ThreadId thread, @Nullable ThreadId only) {
    return inferiors.has(thread) && (only == null || only.equals(thread));
  }

  /** GDB looks for a watchpoint in the process of the thread that reports it. */
  private ThreadId witness(Stop.Touched touched) {
    ThreadId culprit = touched.culprit();
    return inferiors.resolve(
        new ThreadId(touched.point().pid(), 0), culprit == null ? shown : culprit);
  }

  private String exit(Inferior inferior) {
    inferiors.remove(inferior.pid);
    shown = new ThreadId(inferiors.rootPid, 1); // Its pid may be used again.
    ExitStatus status = inferior.status;
    String how =
        status instanceof ExitStatus.Exited
            ? "W%02x".formatted(status.shellStatus())
            : "X%02x"
                .formatted(
                    status instanceof ExitStatus.Faulted died ? signalOf(died.fault()) : SIGKILL);
    return how + ";process:" + Integer.toHexString(inferior.pid);
  }

  private static int signalOf(Fault fault) {
    return fault instanceof Fault.UnknownSyscall ? SIGSYS : fault.signal();
  }

  /**
   * A stop that the user sees: in a thread, or if GDB does not know that one, in one that it does.
   */
  private String stopAt(int signal, ThreadId thread, String reason) {
    if (inferiors.has(thread)) {
      shown = thread;
    } else if (!inferiors.has(shown)) {
      shown = inferiors.threads(inferiors.all().get(0)).get(0);
    }
    engine.focus(shown);
    return reply(signal, shown, reason);
  }

  private String reply(int signal, ThreadId id, String reason) {
    reported = id;
    GuestThread thread = id.in(engine.kernel());
    // Sending the registers saves a round trip, and replaces any that GDB thinks cannot have
    // changed.
    String registers =
        IntStream.range(0, RegisterFile.count())
            .mapToObj(
                number ->
                    "%02x:%s;"
                        .formatted(number, PacketEncoding.hex(RegisterFile.read(thread, number))))
            .collect(Collectors.joining());
    return "T%02x%sthread:%s;%s".formatted(signal, reason, PacketEncoding.thread(id), registers);
  }

  /** Takes this class's points out of the engine. */
  void close() {
    engine.remove(faults);
    engine.remove(aborts);
  }
}
