package dev.capvm.replay;

import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.RefusedException;
import dev.capvm.inspect.trace.Catalogs;
import dev.capvm.inspect.trace.TraceFormatter;
import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.kernel.service.ConsoleDevice.Terminals;
import dev.capvm.kernel.state.NotCopied;
import dev.capvm.manifest.TargetKind;
import dev.capvm.manifest.TargetOptions;
import dev.capvm.manifest.Targets;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.replay.conditions.Injector;
import dev.capvm.replay.recording.Recording;
import dev.capvm.replay.recording.RecordingFile;
import dev.capvm.replay.recording.Replayer;
import dev.capvm.replay.rules.RuleMonitor;
import dev.capvm.replay.rules.RuleSet;
import dev.capvm.replay.rules.Violation;
import dev.capvm.schema.dynamic.Catalog;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * The one path from a target and its flags to a booted kernel.
 *
 * <p>{@link #load} reads a manifest, an image, a program or a recording. {@link #under} and {@link
 * #replaying} apply the flags, and {@link #boot} starts a kernel. A plan is immutable and all its
 * boots run the same way, which is what the debugger and the explorer rely on.
 */
@NotCopied("it never changes")
public final class BootPlan {
  /**
   * Is told, inside the kernel's step, that a run should go no further: it has passed {@code
   * --max-time} or the end of its recording, it has diverged from that recording ({@link
   * ExitCodes#REFUSED}), or it has broken a rule ({@link ExitCodes#RULE_BROKEN}). A debugger may
   * let it go on.
   */
  @FunctionalInterface
  @NotCopied("whoever drives the machine is outside it")
  public interface LimitListener {
    void limitReached(int status, String message);
  }

  /** One boot of a plan. Closing it closes its kernel. */
  public record Boot(Kernel kernel, @Nullable Replayer replayer, @Nullable RuleMonitor rules)
      implements AutoCloseable {
    /** The first rule that the run has broken so far. A restore takes it back. */
    public @Nullable Violation violation() {
      return rules == null ? null : rules.firstViolation();
    }

    /** Compares a replay's ending with the recorded one, and tells the listener if they differ. */
    public void checkEnding(Ending ending) {
      if (replayer != null) {
        replayer.ended(ending, kernel.now());
      }
    }

    @Override
    public void close() {
      kernel.close();
    }
  }

  private record Replay(Path file, Recording recording) {}

  private final Path target;
  private final Recording.Subject subject;
  private final Conditions conditions;
  private final @Nullable Replay replay;

  private BootPlan(
      Path target, Recording.Subject subject, Conditions conditions, @Nullable Replay replay) {
    this.target = target;
    this.subject = subject;
    this.conditions = conditions;
    this.replay = replay;
  }

  public static BootPlan load(Path target, List<String> args, Consumer<String> warnings)
      throws RefusedException {
    return load(target, TargetOptions.of(args), warnings);
  }

  /**
   * The plan of a plain run of a target, or of its replay if the target is a recording.
   *
   * @param warnings is told of a manifest's warnings
   */
  public static BootPlan load(Path target, TargetOptions options, Consumer<String> warnings)
      throws RefusedException {
    TargetKind kind = TargetKind.of(target);
    if (kind == TargetKind.RECORDING) {
      options.requireNoFlags(target);
      if (!options.args().isEmpty()) {
        throw new RefusedException(target, "a recording has its own arguments", "drop ARGS");
      }
      Recording recording = RecordingFile.read(target);
      return new BootPlan(
          target, recording.subject(target), recording.conditions(), new Replay(target, recording));
    }
    BootImage image = Targets.load(target, options, warnings);
    return new BootPlan(
        target, new Recording.Subject(image, loneProgram(image, kind)), Conditions.PLAIN, null);
  }

  private static Optional<String> loneProgram(BootImage image, TargetKind kind) {
    var services = image.manifest().getServices();
    for (var service : services) {
      if (service.getMain() && (services.size() == 1 || kind == TargetKind.ELF)) {
        return Optional.of(service.getName().toString());
      }
    }
    return Optional.empty();
  }

  /** A fresh run of the same image, which replays nothing. */
  public BootPlan under(Conditions other) {
    return new BootPlan(target, subject.at(Terminals.NONE), other, null);
  }

  /**
   * The same, with guests told which streams are terminals. That changes when they write, and so
   * their timing. Conditions that repeat an explored run therefore keep its streams, which are not.
   */
  public BootPlan at(Terminals terminals) {
    return replay == null
            && !conditions.shuffle()
            && conditions.injections().isEmpty()
            && conditions.decisions() == null
        ? new BootPlan(target, subject.at(terminals), conditions, null)
        : this;
  }

  /** A plain run of an image that was made from this plan's. Messages still blame the target. */
  public BootPlan withImage(BootImage other) {
    return new BootPlan(
        target, new Recording.Subject(other, Optional.empty()), Conditions.PLAIN, null);
  }

  /** The replay of a recording that was made from this plan's image. */
  public BootPlan replaying(Path file) throws RefusedException {
    Recording recording = RecordingFile.read(file);
    recording.requireImage(file, image());
    return new BootPlan(
        target,
        subject.at(recording.terminals()),
        recording.conditions(),
        new Replay(file, recording));
  }

  /**
   * Boots a fresh kernel. A replay writes to {@code console}, and reads it only past its end.
   *
   * @param attach adds the observers that must hear every event, and may wrap the console
   */
  public Boot boot(ConsoleDevice console, LimitListener limits, UnaryOperator<BootOptions> attach)
      throws RefusedException {
    Injector injector =
        new Injector(
            conditions,
            () ->
                limits.limitReached(
                    ExitCodes.TIMED_OUT,
                    "capvm: still running after "
                        + conditions.maxSeconds()
                        + " s of virtual time"));
    BootOptions options = conditions.options(console, injector);
    RuleSet rules = RuleSet.of(target, image());
    Replayer replayer = null;
    if (replay != null) {
      replayer = new Replayer(replay.recording, console, new ReplayLimits(replay.file, limits));
      options = options.withConsole(replayer).observedBy(replayer);
    }
    options = attach.apply(options);
    if (subject.terminals().any()) {
      options = options.withConsole(new TerminalConsole(options.console(), subject.terminals()));
    }
    try {
      Kernel kernel = Kernel.boot(image(), options);
      if (conditions.decisions() != null) {
        kernel.reseed(conditions.seed()); // See Conditions.steered.
      }
      RuleMonitor monitor = null;
      if (rules != null) {
        monitor =
            new RuleMonitor(
                rules,
                kernel.processes(),
                violation ->
                    limits.limitReached(ExitCodes.RULE_BROKEN, "capvm: " + violation.report()));
        kernel.observe(monitor);
      }
      return new Boot(kernel, replayer, monitor);
    } catch (BootException e) {
      throw new RefusedException(target, String.valueOf(e.getMessage()), "");
    }
  }

  /** The file that the user named, which messages blame. */
  public Path target() {
    return target;
  }

  public Recording.Subject subject() {
    return subject;
  }

  public BootImage image() {
    return subject.image();
  }

  /** The schemas by which to decode this image's calls. */
  public Catalog catalog() throws RefusedException {
    return Catalogs.of(target, image());
  }

  public Conditions conditions() {
    return conditions;
  }

  /** The recording that this plan replays, if it does. */
  public @Nullable Path replayFile() {
    return replay == null ? null : replay.file;
  }

  private record ReplayLimits(Path file, LimitListener limits) implements Replayer.Listener {
    @Override
    public void diverged(String text) {
      String wayOut = "replay it unedited, with this capvm or the one that recorded it";
      limits.limitReached(
          ExitCodes.REFUSED, String.valueOf(new RefusedException(file, text, wayOut).getMessage()));
    }

    @Override
    public void reachedStop(long clock) {
      limits.limitReached(
          ExitCodes.TIMED_OUT,
          "capvm: the recorded run was stopped here, at " + TraceFormatter.seconds(clock) + " s");
    }
  }
}
