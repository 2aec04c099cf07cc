package dev.capvm.debugger.console;

import dev.capvm.debugger.engine.DebugException;
import dev.capvm.debugger.engine.Engine;
import dev.capvm.debugger.engine.Point;
import dev.capvm.debugger.engine.Position;
import dev.capvm.debugger.engine.Stop;
import dev.capvm.debugger.engine.ThreadId;
import dev.capvm.inspect.code.Backtrace;
import dev.capvm.inspect.code.GuestMemory;
import dev.capvm.inspect.code.LineTable.Place;
import dev.capvm.inspect.code.ProcessCode;
import dev.capvm.inspect.code.Symbols.Symbol;
import dev.capvm.inspect.code.Unwinder;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.machine.Permissions;
import dev.capvm.machine.Register;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Steps the thread in focus by lines of the user's source, either way.
 *
 * <p>A step sets a passing breakpoint on every line where it could end, and then continues,
 * forwards or backwards. So it takes no longer than a free run, however much one line does.
 */
final class LineStepper {
  /** The CPU has room for some more, which are left to the user. */
  private static final int MAX_TARGETS = 2048;

  private static final List<Stop> ARRIVED = List.of(new Stop.Arrived());

  /** Where a step ended. At the start of an inlined call, it may not have entered that yet. */
  private record Arrival(Position when, ThreadId thread, SourcePosition where) {}

  private final Engine engine;
  private final Map<Symbol, LineStarts> functions = new HashMap<>();
  private @Nullable ProcessCode cachedFor;
  private @Nullable Arrival last;

  LineStepper(Engine engine) {
    this.engine = engine;
  }

  /** The line that the thread in focus is on, or from which it has called into a library. */
  Optional<SourcePosition.Level> line() {
    return Optional.of(new Origin(false).position)
        .filter(SourcePosition::isUsers)
        .map(SourcePosition::innermost);
  }

  /** The same for any thread. */
  Optional<Place> lineOf(GuestThread thread) {
    return Backtrace.of(engine.programs().of(thread.process()), thread, Backtrace.MAX_FRAMES)
        .usersFrame()
        .flatMap(Backtrace.Frame::place);
  }

  /** Goes to the start of the next line, or of the last. {@code into} is whether calls count. */
  List<Stop> step(boolean forwards, boolean into) {
    Origin origin = new Origin(false);
    SourcePosition actual = SourcePosition.of(code(), pc());
    if (forwards && into && actual.isUsers() && !actual.equals(origin.position)) {
      return arrive(actual);
    }
    boolean enters = into || !origin.position.isUsers();
    Map<Long, SourcePosition> targets = targets(origin, forwards, enters);
    boolean skipsOwnLine = forwards || (targets.containsKey(pc()) && !origin.isAtEntry);
    // Going straight to the call keeps the step out of earlier calls that the same line made.
    boolean leaves = !forwards && !enters && origin.isAtEntry && origin.caller != null;
    for (boolean isDeeper = false; ; leaves = false) {
      // A recursion would meet the same breakpoints, perhaps millions of times.
      List<Stop> stops = leaves || isDeeper ? finish(forwards) : move(origin, targets, forwards);
      if (!stops.equals(ARRIVED)) {
        return stops;
      }
      if (leaves || (forwards && origin.hasReturned())) {
        origin = new Origin(forwards);
        targets = targets(origin, forwards, enters);
      }
      int depth = origin.relativeDepth();
      isDeeper = depth > 0 && !enters;
      SourcePosition landed = targets.get(pc());
      if (landed != null
          && !isDeeper
          && !(depth == 0 && skipsOwnLine && origin.isOwnLine(landed, forwards))) {
        return arrive(landed);
      }
    }
  }

  private List<Stop> arrive(SourcePosition where) {
    last = new Arrival(engine.position(), engine.focus(), where);
    return ARRIVED;
  }

  /** The starts of lines where a step may end. If there are too many, it keeps the likeliest. */
  private Map<Long, SourcePosition> targets(Origin origin, boolean forwards, boolean enters) {
    ProcessCode code = code();
    Set<Symbol> near = new LinkedHashSet<>();
    for (Unwinder.Frame frame : origin.frames) {
      for (long address : List.of(frame.pc(), frame.pc() - 1)) {
        code.symbolAt(address).map(code.at(address).symbols()::partsOf).ifPresent(near::addAll);
      }
    }
    Set<Symbol> candidates = new LinkedHashSet<>(near);
    if (enters) {
      near.stream()
          .flatMap(function -> startsOf(function).callees().stream())
          .forEach(callee -> code.symbolAt(callee).ifPresent(candidates::add));
      code.named().stream()
          .filter(object -> object.lines().hasUsersLines())
          .flatMap(object -> object.symbols().all().stream())
          .filter(this::isUsers)
          .forEach(candidates::add);
    }
    UnaryOperator<SourcePosition> view = at -> enters ? at : at.seenFrom(origin.position);
    Map<Long, SourcePosition> targets = new HashMap<>();
    for (Symbol function : candidates) {
      if (forwards && !near.contains(function) && isUsers(function)) {
        targets.put(function.address(), SourcePosition.of(code, function.address()));
      } else {
        startsOf(function).starts(view).entrySet().stream()
            .limit(MAX_TARGETS - targets.size())
            .forEach(start -> targets.put(start.getKey(), start.getValue()));
      }
      if (targets.size() >= MAX_TARGETS) {
        break;
      }
    }
    return targets;
  }

  private boolean isUsers(Symbol function) {
    return function.size() > 0 && SourcePosition.of(code(), function.address()).isUsers();
  }

  private LineStarts startsOf(Symbol function) {
    ProcessCode code = code();
    if (!code.equals(cachedFor)) {
      cachedFor = code;
      functions.clear();
    }
    GuestMemory memory = GuestMemory.of(engine.focusedThread().process().space().pager());
    return functions.computeIfAbsent(function, key -> new LineStarts(code, function, memory));
  }

  /** Continues until the thread comes to a target or returns, or something else stops the run. */
  private List<Stop> move(Origin origin, Map<Long, SourcePosition> targets, boolean forwards) {
    ThreadId thread = origin.thread;
    List<Long> addresses = new ArrayList<>(targets.keySet());
    if (forwards && origin.caller != null && !targets.containsKey(origin.caller.pc())) {
      addresses.add(origin.caller.pc());
    }
    Point.Break lines =
        new Point.Break(process -> process.pid() == thread.pid() ? addresses : List.of());
    Point.Catch end = new Point.Catch(event -> forwards && ends(event, thread));
    while (true) {
      List<Stop> stops = with(lines, () -> with(end, forwards ? engine::proceed : engine::rewind));
      List<Stop> others = new ArrayList<>(stops);
      others.removeIf(stop -> stop instanceof Stop.Hit hit && hit.point().equals(lines));
      if (others.removeIf(stop -> stop instanceof Stop.Caught c && c.point().equals(end))) {
        others.add(0, new Stop.Gone(thread));
      }
      if (!others.isEmpty()) {
        return others;
      } else if (stops.contains(new Stop.Hit(lines, thread))) {
        return ARRIVED;
      }
    }
  }

  private static boolean ends(Event event, ThreadId thread) {
    return event.process().pid() == thread.pid()
        && (event instanceof Event.Exited
            || (event instanceof Event.ThreadExited exit && exit.thread() == thread.thread()));
  }

  /** Leaves the function in focus: for where it returns to, or for the call that entered it. */
  List<Stop> finish(boolean forwards) {
    if (forwards) {
      return engine.finish();
    }
    GuestThread thread = engine.focusedThread();
    List<Unwinder.Frame> frames = engine.backtrace(thread, 2);
    if (frames.size() < 2) {
      throw new DebugException("this function has no caller to go back to; try reverse-continue");
    }
    // The call was the last instruction to write the return address.
    long slot = frames.get(1).stackPointer() - Long.BYTES;
    Point point = new Point.Watch(thread.process().pid(), slot, Long.BYTES, Permissions.WRITE);
    List<Stop> others =
        with(point, engine::rewind).stream()
            .filter(stop -> !(stop instanceof Stop.Touched touch && touch.point().equals(point)))
            .toList();
    return others.isEmpty() ? ARRIVED : others;
  }

  private List<Stop> with(Point point, Supplier<List<Stop>> move) {
    engine.add(point);
    try {
      return move.get();
    } finally {
      engine.remove(point);
    }
  }

  private ProcessCode code() {
    return engine.programs().of(engine.focusedThread().process());
  }

  private long pc() {
    return engine.focusedThread().context().get(Register.RIP);
  }

  /** The innermost call of a user's function as a step begins, or as it comes back to a caller. */
  private final class Origin {
    final ThreadId thread = engine.focus();
    final List<Unwinder.Frame> frames =
        engine.backtrace(engine.focusedThread(), Backtrace.MAX_FRAMES);
    final SourcePosition position;
    final boolean isAtEntry;
    final Unwinder.@Nullable Frame caller;

    /** Just after a return, the line is that of the instruction before. */
    Origin(boolean hasJustReturned) {
      ProcessCode code = code();
      SourcePosition found = SourcePosition.of(code, hasJustReturned ? pc() - 1 : pc());
      int index = 0;
      while (!found.isUsers() && index + 1 < frames.size()) {
        found = SourcePosition.of(code, frames.get(++index).pc() - 1);
      }
      boolean isAsLeft =
          last != null && last.when.equals(engine.position()) && last.thread.equals(thread);
      position = last != null && isAsLeft ? last.where : found;
      caller = index + 1 < frames.size() ? frames.get(index + 1) : null;
      isAtEntry = index == 0 && code.symbolAt(pc()).filter(f -> f.address() == pc()).isPresent();
    }

    boolean hasReturned() {
      return caller != null
          && pc() == caller.pc()
          && engine.focusedThread().context().get(Register.RSP) >= caller.stackPointer();
    }

    /** Positive if the thread is now in a deeper call than this, and zero if it is in this one. */
    int relativeDepth() {
      List<Unwinder.Frame> now = engine.backtrace(engine.focusedThread(), 2);
      return caller == null || now.size() < 2
          ? 0
          : Long.compare(caller.stackPointer(), now.get(1).stackPointer());
    }

    /** Going forwards, the rest of the line that made an inlined call counts as well. */
    boolean isOwnLine(SourcePosition other, boolean forwards) {
      return forwards ? other.contains(position) : other.equals(position);
    }
  }
}
