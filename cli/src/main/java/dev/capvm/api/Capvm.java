package dev.capvm.api;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.cli.host.Streams;
import dev.capvm.cli.run.KernelThread;
import dev.capvm.cli.run.SavedFiles;
import dev.capvm.cli.run.Session;
import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.manifest.Interfaces;
import dev.capvm.manifest.TargetOptions;
import dev.capvm.manifest.files.Abi;
import dev.capvm.replay.BootPlan;
import dev.capvm.replay.FailureRecorder;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.schema.model.SchemaException;
import java.io.ByteArrayInputStream;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Objects;

/**
 * A run, ready to start. Immutable: each setter returns a changed copy, so one can be shared by
 * tests and threads.
 *
 * <pre>{@code
 * Result result = Capvm.of(Path.of("system.toml")).seed(7).input("hello\n").run();
 * assertEquals(0, result.status(), result.toString());
 * }</pre>
 */
public final class Capvm {
  private final Path target;
  private final long seed;
  private final TargetOptions options;
  private final byte[] input;
  private final Duration timeout;
  private final boolean recordCalls;

  private Capvm(
      Path target,
      long seed,
      TargetOptions options,
      byte[] input,
      Duration timeout,
      boolean recordCalls) {
    this.target = target;
    this.seed = seed;
    this.options = options;
    this.input = input;
    this.timeout = timeout;
    this.recordCalls = recordCalls;
  }

  /**
   * A run of a manifest, a boot image or a lone ELF file, or the replay of a recording. The file is
   * read when the run starts.
   */
  public static Capvm of(Path target) {
    return new Capvm(target, 0, TargetOptions.NONE, new byte[0], Duration.ofMinutes(1), true);
  }

  /** The seed, as in {@code --seed}. Zero by default. */
  public Capvm seed(long seed) {
    return new Capvm(target, seed, options, input, timeout, recordCalls);
  }

  /** Arguments for the lone program or the main service. */
  public Capvm args(String... args) {
    return new Capvm(target, seed, options.withArgs(List.of(args)), input, timeout, recordCalls);
  }

  /** Adds a file or folder of the host under the same name, as {@code --file HOST} does. */
  public Capvm file(Path host) {
    return file(host, host.toString());
  }

  /** Adds a file or folder of the host, as {@code --file HOST=GUEST} does. */
  public Capvm file(Path host, String guest) {
    return with(options.withFile(new TargetOptions.Copy(host, requirePath(guest))));
  }

  /** Sets a variable for the lone program or the main service, as {@code --env} does. */
  public Capvm env(String name, String value) {
    if (name.contains("=")) {
      throw new IllegalArgumentException("the name of a variable cannot hold =");
    }
    return with(options.withVariable(name + "=" + value));
  }

  /** Says whether that program is for Linux or native, as {@code --abi} does. */
  public Capvm linux(boolean isForLinux) {
    return with(options.withAbi(isForLinux ? Abi.LINUX : Abi.NATIVE));
  }

  /**
   * Copies a file or folder out after the run, as {@code --save} does. A manifest's own
   * destinations are not written; name each here instead.
   */
  public Capvm save(String guest, Path host) {
    return with(options.withSaves(List.of(new TargetOptions.Save(requirePath(guest), host))));
  }

  private static String requirePath(String guest) {
    if (guest.isEmpty() || guest.contains("\0")) {
      throw new IllegalArgumentException("the path in the guest is empty or holds NUL");
    }
    return guest;
  }

  private Capvm with(TargetOptions other) {
    return new Capvm(target, seed, other, input, timeout, recordCalls);
  }

  /** All of the console's input. Empty by default. */
  public Capvm input(byte[] input) {
    return new Capvm(target, seed, options, input.clone(), timeout, recordCalls);
  }

  /** All of the console's input, as UTF-8. */
  public Capvm input(String input) {
    return input(input.getBytes(UTF_8));
  }

  /** The host time after which the run ends with status 124. One minute by default. */
  public Capvm timeout(Duration timeout) {
    if (timeout.isNegative() || timeout.isZero()) {
      throw new IllegalArgumentException("the time-out must be positive, not " + timeout);
    }
    return new Capvm(target, seed, options, input, timeout, recordCalls);
  }

  /** Whether the events include calls. They do by default, which slows a run that makes many. */
  public Capvm recordCalls(boolean recordCalls) {
    return new Capvm(target, seed, options, input, timeout, recordCalls);
  }

  /**
   * Boots a fresh machine and runs it to its end. Interrupting the thread acts as Ctrl-C.
   *
   * @throws CapvmException if the target is refused, with the message that the command prints; if a
   *     stream gets more than 64 MiB; or if the kernel still holds anything at halt
   */
  public Result run() {
    Capture stdout = new Capture();
    Capture stderr = new Capture();
    Streams streams = new Streams(new ByteArrayInputStream(input), stdout, stderr, false);
    try (Session session = new Session(streams)) {
      BootPlan plan = plan(session);
      BootImage image = plan.image();
      EventLog log = new EventLog(new Interfaces(image.schemas()), recordCalls);
      session.limit(timeout);
      FailureRecorder recorder = new FailureRecorder(plan);
      try (SavedFiles saved = SavedFiles.open(plan, options.saves(), session);
          KernelThread thread =
              new KernelThread(session, plan, plain -> recorder.attachTo(plain).observedBy(log))) {
        saved.watch(thread);
        Ending ending = run(thread, recorder);
        int status = saved.commitAndFinish(ending, image);
        if (ending instanceof Ending.Halted) {
          requireNoLeaks(thread.kernel());
        }
        return new Result(status, stdout.toBytes(), stderr.toBytes(), log);
      }
    } catch (RefusedException | SchemaException e) {
      throw new CapvmException(String.valueOf(e.getMessage()));
    }
  }

  private static Ending run(KernelThread thread, FailureRecorder recorder) throws RefusedException {
    try {
      return Objects.requireNonNullElse(thread.run(), new Ending.Interrupted());
    } catch (CapvmException limit) {
      throw limit;
    } catch (RuntimeException | StackOverflowError bug) {
      CapvmException failure = new CapvmException(recorder.save(thread.kernel().now()));
      failure.initCause(bug);
      throw failure;
    }
  }

  /**
   * An exploration of the same target and arguments, whose first seed is this one's. The time-out
   * does not apply to it.
   *
   * @throws IllegalStateException if input was given, as explored runs have none
   */
  public Exploration explore() {
    if (input.length != 0) {
      throw new IllegalStateException("explored runs have no input; drop input()");
    }
    return new Exploration(target, options, seed);
  }

  private BootPlan plan(Session session) throws RefusedException {
    BootPlan plan = BootPlan.load(target, options, session::say);
    if (plan.replayFile() == null) {
      return plan.under(Conditions.PLAIN.withSeed(seed));
    } else if (seed != 0 || input.length != 0) {
      throw new RefusedException(
          target, "a recording has its own seed and input", "drop seed() and input()");
    }
    return plan;
  }

  static void requireNoLeaks(Kernel kernel) {
    List<String> leaks = kernel.leaks();
    if (!leaks.isEmpty()) {
      throw new CapvmException("the kernel leaked at halt: " + leaks);
    }
  }
}
