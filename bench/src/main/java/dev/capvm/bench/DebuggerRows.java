package dev.capvm.bench;

import dev.capvm.bench.Suite.Benchmark;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Times the debugger beside a free run of the same work. A run is long, so most are made once, and
 * one session gives the figures of several rows.
 */
final class DebuggerRows {
  /** What one step of sizing asks for, in hundredths of a run, grows by this factor. */
  private static final int GROWTH = 4;

  private static final int PAIRS = 3;

  /** A run of userland/bench/guest/debuggee.c, and how it went with no debugger. */
  private record Run(String request, double nanoseconds, long checksum) {}

  /** The times of one session in the console. */
  private record Session(double toPoint, double stepBack, double backHundredth, double backTenth) {}

  private interface Timing {
    double take() throws IOException;
  }

  private final CommandLines commands;
  private final Duration length;
  private final Map<String, Run> runs = new HashMap<>();
  private final Map<String, Session> sessions = new HashMap<>();
  private final List<Benchmark> benchmarks = new ArrayList<>();

  private DebuggerRows(CommandLines commands, Duration length) {
    this.commands = commands;
    this.length = length;
  }

  /** The rows, for free runs that take at least {@code length}. */
  static List<Benchmark> all(CommandLines commands, Duration length) {
    DebuggerRows rows = new DebuggerRows(commands, length);
    rows.addAll();
    return rows.benchmarks;
  }

  private void addAll() {
    addPairs("break", "To a breakpoint beside a hot loop", "loop");
    addPairs("break-memory", "The same, rewriting 16 MiB", "memory");
    addPairs("catch", "To a catchpoint, past calls", "calls");
    add("watch", "To a watchpoint beside busy variables", "loop", 3, this::toWatchpoint);
    add(
        "back",
        "Reverse step at the end of the loop",
        "loop",
        0.01,
        () -> session("loop").stepBack);
    add(
        "back-memory",
        "The same, rewriting 16 MiB",
        "memory",
        0.01,
        () -> session("memory").stepBack);
    add("back-calls", "The same, after calls", "calls", 0.01, () -> session("calls").stepBack);
    add("back-gdb", "GDB's reverse-next, after calls", "calls", 0.03, this::reverseNext);
    add(
        "rewind-near",
        "reverse-continue over 0.01 of the loop",
        "loop",
        0.02,
        () -> session("loop").backHundredth);
    add(
        "rewind-far",
        "reverse-continue over 0.09 of it",
        "loop",
        0.18,
        () -> session("loop").backTenth);
  }

  private void add(String id, String what, String work, double target, Timing timing) {
    benchmarks.add(
        new Benchmark(
            new ReportRow("debug-" + id, what, "a free run", target),
            () ->
                new Figures(
                    Unit.NANOSECONDS, Series.of(timing.take()), Series.of(run(work).nanoseconds))));
  }

  /** A row whose margin is less than the host drifts in a minute, so its sides take turns. */
  private void addPairs(String id, String what, String work) {
    benchmarks.add(
        new Benchmark(
            new ReportRow("debug-" + id, what, "a free run", 1.2),
            () -> {
              List<Double> free = new ArrayList<>(List.of(run(work).nanoseconds));
              List<Double> debugged = new ArrayList<>(List.of(session(work).toPoint));
              while (free.size() < PAIRS) {
                try (ChildProcess guest = ChildProcess.ready(commands.debuggee("run"))) {
                  free.add(timeOf(guest, run(work).request));
                }
                try (ChildProcess console = consoleBefore(work)) {
                  debugged.add(toPoint(console, work));
                }
              }
              return new Figures(Unit.NANOSECONDS, new Series(debugged), new Series(free));
            }));
  }

  private Run run(String work) throws IOException {
    Run run = runs.get(work);
    if (run == null) {
      long size = sizeOf(work);
      do {
        try (ChildProcess free = ChildProcess.ready(commands.debuggee("run"))) {
          long start = System.nanoTime();
          long checksum = free.ask(work + " " + size);
          run = new Run(work + " " + size, (double) (System.nanoTime() - start), checksum);
        }
        size = scaled(size, run.nanoseconds);
      } while (run.nanoseconds < length.toNanos());
      runs.put(work, run);
    }
    return run;
  }

  /** Asks for more and more, until the time is long enough to extrapolate from. */
  private long sizeOf(String work) throws IOException {
    try (ChildProcess trial = ChildProcess.ready(commands.debuggee("run"))) {
      for (long size = 1; ; size *= GROWTH) {
        double nanoseconds = timeOf(trial, work + " " + size);
        if (nanoseconds > length.toNanos() / 30.0) {
          // The first time is still partly the JVM's warm-up.
          return scaled(size, Math.min(nanoseconds, timeOf(trial, work + " " + size)));
        }
      }
    }
  }

  private static double timeOf(ChildProcess guest, String request) throws IOException {
    long start = System.nanoTime();
    guest.ask(request);
    return (double) (System.nanoTime() - start);
  }

  /** The size that should take a tenth more than the least length. */
  private long scaled(long size, double nanoseconds) {
    return 1 + (long) (1.1 * size * length.toNanos() / nanoseconds);
  }

  private Session session(String work) throws IOException {
    Session session = sessions.get(work);
    if (session != null) {
      return session;
    }
    try (ChildProcess console = consoleBefore(work)) {
      double toPoint = toPoint(console, work);
      double stepBack = move(console, "reverse-step", "debuggee (pid");
      console.tell("delete\nbreak hundredth_left\nbreak tenth_left");
      boolean rewinds = work.equals("loop");
      double near = rewinds ? move(console, "reverse-continue", "breakpoint 2") : 0;
      double far = rewinds ? move(console, "reverse-continue", "breakpoint 3") : 0;
      if (!work.equals("calls")) {
        console.tell("delete");
        move(console, "goto end", answer(work));
      }
      session = new Session(toPoint, stepBack, near, far);
    }
    sessions.put(work, session);
    return session;
  }

  private double toPoint(ChildProcess console, String work) throws IOException {
    boolean catches = work.equals("calls");
    console.tell(catches ? "catch Console.write" : "break finished");
    return move(console, "continue", catches ? answer(work) : "breakpoint 1");
  }

  private String answer(String work) throws IOException {
    return "= " + Long.toUnsignedString(run(work).checksum);
  }

  private double toWatchpoint() throws IOException {
    try (ChildProcess console = consoleBefore("loop")) {
      console.tell("watch variables+8 8");
      return move(console, "continue", "becomes 0x" + Long.toHexString(run("loop").checksum));
    }
  }

  /** A console whose guest has started, and will read its request next. */
  private ChildProcess consoleBefore(String work) throws IOException {
    String request = run(work).request;
    ChildProcess console = new ChildProcess(commands.debuggee("debug"));
    move(console, "continue", "wait for console input");
    console.tell("input " + request);
    return console;
  }

  /** Times a command, up to the echo of a later one that does next to nothing. */
  private static double move(ChildProcess console, String command, String expected)
      throws IOException {
    console.tell("help quit");
    console.readUntil("Also: q");
    long start = System.nanoTime();
    console.tell(command + "\nhelp quit");
    String said = console.readUntil("Also: q");
    double nanoseconds = (double) (System.nanoTime() - start);
    return expect(said, expected, nanoseconds);
  }

  /** The slowest of three, each of which goes back over a call. */
  private double reverseNext() throws IOException {
    String request = run("calls").request;
    List<String> serve = new ArrayList<>(commands.debuggee("run"));
    serve.addAll(List.of("--gdb", "0"));
    try (ChildProcess guest = new ChildProcess(serve);
        ChildProcess gdb = new ChildProcess(List.of("gdb", "-q", "-nx"))) {
      String address =
          guest.readUntil("target remote").replaceAll("(?s).*remote ([\\d.:]+).*", "$1");
      guest.tell(request);
      gdb.tell("set schedule-multiple on\ntarget remote " + address);
      inGdb(gdb, "tbreak finished\ncontinue\nreverse-finish", "pass_landmarks");
      double slowest = 0;
      for (int i = 0; i < 3; i++) {
        slowest = Math.max(slowest, inGdb(gdb, "reverse-next", "<pass_landmarks+"));
      }
      return slowest;
    }
  }

  private static double inGdb(ChildProcess gdb, String command, String expected)
      throws IOException {
    long start = System.nanoTime();
    gdb.tell(command + "\ninfo line *$pc\necho [done]\\n");
    String said = gdb.readUntil("[done]");
    return expect(said, expected, (double) (System.nanoTime() - start));
  }

  private static double expect(String said, String expected, double nanoseconds) {
    if (!said.contains(expected)) {
      throw new BenchException("the debugger did not say \"" + expected + "\"\n" + said);
    }
    return nanoseconds;
  }
}
