package dev.capvm.replay.explore;

import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.Symbols;
import dev.capvm.inspect.report.Reports;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.memory.Program;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.replay.BootPlan;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.replay.conditions.Injector;
import dev.capvm.schema.dynamic.Catalog;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One run, and the verdict on it.
 *
 * <p>A run fails if it deadlocks, passes its time, or exits with a status other than 0. Once
 * something has been injected, giving up is a right answer, so the status no longer counts; a crash
 * does, which is a fault or an abort that the plain run does not have.
 */
final class ExploredRun {
  private static final int ABORTED = 134;
  private static final int MAX_MISHAPS = 10_000;
  private static final int MAX_NAMED = 6;
  private static final int BUG_FRAMES = 8;

  /** What {@link Failure} needs from the verdict. */
  private record Finding(Failure.Kind kind, String summary, String report) {}

  private final BootPlan plan;
  private final Conditions conditions;
  private final Catalog catalog;
  private final Set<String> usual;
  private final Transcript transcript = new Transcript();
  private final Set<String> mishaps = new HashSet<>();
  private volatile @Nullable Kernel kernel;
  private volatile boolean cancelled;
  private @Nullable Finding firstMishap;
  private @Nullable Finding firstCrash;
  private long clock;
  private boolean wasInjected;

  /** {@code usual} are the {@link #mishaps} of a run that passed, which explain no failure. */
  ExploredRun(BootPlan plan, Catalog catalog, Set<String> usual) {
    this.plan = plan;
    this.conditions = plan.conditions();
    this.catalog = catalog;
    this.usual = usual;
  }

  /** Returns null if the run passed, or was cancelled. */
  @Nullable Failure run() throws RefusedException {
    Finding finding;
    try (BootPlan.Boot boot =
        plan.boot(transcript, (status, message) -> interrupt(), options -> options)) {
      Kernel booted = boot.kernel();
      kernel = booted;
      booted.observe(event -> notice(booted, event));
      finding = cancelled ? null : runToVerdict(booted, boot.injector());
    }
    if (finding == null || cancelled) {
      return null;
    }
    String detail =
        Stream.concat(
                finding.report.lines(), transcript.lastLines().stream().map(line -> "| " + line))
            .collect(Collectors.joining("\n"));
    return new Failure(finding.kind, finding.summary, detail, conditions, transcript.wasRead());
  }

  /** Any thread may call this. */
  void cancel() {
    cancelled = true;
    interrupt();
  }

  /** Each way in which a process faulted, or exited with a status other than 0. */
  Set<String> mishaps() {
    return Set.copyOf(mishaps);
  }

  long clock() {
    return clock;
  }

  boolean wasInjected() {
    return wasInjected;
  }

  private void interrupt() {
    Kernel running = kernel;
    if (running != null) {
      running.interrupt();
    }
  }

  private @Nullable Finding runToVerdict(Kernel booted, Injector injector) {
    Ending ending;
    try {
      ending = booted.run();
    } catch (RuntimeException bug) {
      String frames =
          Arrays.stream(bug.getStackTrace())
              .limit(BUG_FRAMES)
              .map(frame -> "\n  at " + frame)
              .collect(Collectors.joining());
      return bug("threw " + bug.getClass().getSimpleName(), Text.safe(bug.toString()) + frames);
    } finally {
      wasInjected = injector.hasInjected();
    }
    clock = booted.now();
    if (ending instanceof Ending.Halted halted) {
      return judge(halted.status().shellStatus(), booted.leaks());
    } else if (ending instanceof Ending.Deadlock deadlock) {
      Stream<String> waiting =
          deadlock.waits().stream()
              .map(Wait::process)
              .filter(process -> process.parentPid() != 0)
              .map(process -> process.name());
      return new Finding(
          Failure.Kind.DEADLOCK, "deadlock" + of(waiting), Reports.deadlock(deadlock, catalog));
    }
    Stream<String> living =
        booted.processes().all().stream()
            .filter(process -> process.isAlive() && process.info().parentPid() != 0)
            .map(process -> process.info().name());
    return new Finding(
        Failure.Kind.ENDLESS,
        "no end" + of(living),
        "still running after " + conditions.maxSeconds() + " s of virtual time");
  }

  private @Nullable Finding judge(int status, List<String> leaks) {
    if (!leaks.isEmpty()) {
      return bug("leaked", String.join(", ", leaks));
    } else if (wasInjected) {
      return firstCrash;
    } else if (status == 0) {
      return null;
    }
    return Objects.requireNonNullElse(
        firstMishap, new Finding(Failure.Kind.EXIT, "the system exits with " + status, ""));
  }

  private void notice(Kernel booted, Event event) {
    if (event instanceof Event.Faulted fault) {
      GuestProcess process = Objects.requireNonNull(booted.processes().find(event.process().pid()));
      String summary =
          "%s faults (%s) in %s"
              .formatted(
                  Text.safe(event.process().name()),
                  fault.fault().type().name().toLowerCase(Locale.ROOT).replace('_', ' '),
                  placeOf(process, fault.rip()));
      if (isNews(summary, true)) {
        remember(new Finding(Failure.Kind.FAULT, summary, Reports.fault(booted, fault)), true);
      }
    } else if (event instanceof Event.Exited exit
        && exit.status() instanceof ExitStatus.Exited status
        && status.shellStatus() != 0) {
      boolean aborts = status.shellStatus() == ABORTED;
      String summary = Text.safe(event.process().name()) + " exits with " + status.shellStatus();
      if (isNews(summary, aborts)) {
        remember(new Finding(Failure.Kind.EXIT, summary, ""), aborts);
      }
    }
  }

  private boolean isNews(String mishap, boolean isCrash) {
    if (mishaps.size() < MAX_MISHAPS) {
      mishaps.add(mishap);
    }
    return !usual.contains(mishap) && (isCrash ? firstCrash : firstMishap) == null;
  }

  private void remember(Finding finding, boolean isCrash) {
    firstMishap = Objects.requireNonNullElse(firstMishap, finding);
    if (isCrash) {
      firstCrash = finding;
    }
  }

  /** The function's name, which unlike its address is the same for every seed. */
  private static String placeOf(GuestProcess process, long rip) {
    Program program = process.space().program();
    return new Symbols(program.file().bytes(), program.base())
        .at(rip)
        .map(Symbols.Symbol::name)
        .orElse("unnamed code");
  }

  private static Finding bug(String what, String report) {
    return new Finding(
        Failure.Kind.KERNEL, "the kernel " + what + ", which is a bug in capvm", report);
  }

  private static String of(Stream<String> names) {
    List<String> distinct = names.distinct().sorted().map(Text::safe).toList();
    String listed = distinct.stream().limit(MAX_NAMED).collect(Collectors.joining(", "));
    return (listed.isEmpty() ? "" : " of ") + listed + (distinct.size() > MAX_NAMED ? ", ..." : "");
  }
}
