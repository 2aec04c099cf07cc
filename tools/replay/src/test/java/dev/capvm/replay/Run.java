package dev.capvm.replay;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.RefusedException;
import dev.capvm.inspect.trace.Trace;
import dev.capvm.inspect.trace.TraceFilter;
import dev.capvm.inspect.trace.TraceFormat;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.replay.conditions.Injection;
import dev.capvm.replay.recording.Recorder;
import dev.capvm.replay.recording.RecordingFile;
import dev.capvm.schema.abi.Console;
import dev.capvm.schema.dynamic.Catalog;
import java.io.IOException;
import java.io.OutputStream;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Iterator;
import java.util.List;
import java.util.Set;

/**
 * All that one run of a plan showed.
 *
 * @param limit why the run was stopped early, or empty
 */
public record Run(int status, String out, String trace, String limit) {
  public static final Path ROOT = Path.of(System.getProperty("capvm.root"));
  public static final Path RACE = ROOT.resolve("images/race.toml");
  public static final Path PROBE = ROOT.resolve("userland/target/tests/cli-probe");

  public static BootPlan plan(Path target, String... args) throws RefusedException {
    return BootPlan.load(target, List.of(args), warning -> {});
  }

  public static Conditions shuffled(long seed, Injection... injections) {
    return new Conditions(seed, true, Set.of(injections), Conditions.UNLIMITED);
  }

  /** Runs a plan with no input. */
  public static Run of(BootPlan plan) throws IOException, RefusedException {
    return run(plan, null, List.of());
  }

  /** Runs a plan, whose guests read the given lines, and records it in a file. */
  public static Run recorded(BootPlan plan, Path file, String... input)
      throws IOException, RefusedException {
    return run(plan, file, List.of(input));
  }

  private static Run run(BootPlan plan, Path file, List<String> input)
      throws IOException, RefusedException {
    StringWriter text = new StringWriter();
    Catalog catalog = plan.catalog();
    Trace trace =
        new Trace(
            text,
            TraceFormat.ofFile("trace.txt"),
            catalog,
            new TraceFilter(catalog, List.of(), List.of()),
            () -> {});
    Terminal terminal = new Terminal(input);
    Recorder recorder = new Recorder(terminal, () -> {});
    try (BootPlan.Boot boot =
        plan.boot(
            file == null ? terminal : recorder,
            terminal,
            options -> options.observedBy(trace.observer()).observedBy(recorder))) {
      terminal.kernel = boot.kernel();
      Ending ending = boot.kernel().run();
      boot.checkEnding(ending);
      trace.finish();
      if (file != null) {
        try (OutputStream out = Files.newOutputStream(file)) {
          RecordingFile.write(
              recorder.finish(file, plan.subject(), plan.conditions(), ending, boot.kernel().now()),
              out);
        }
      }
      return new Run(
          terminal.status(ending), terminal.out.toString(), text.toString(), terminal.limit);
    }
  }

  /** Gives the guests their input, and keeps their output until the first limit is reached. */
  private static final class Terminal implements ConsoleDevice, BootPlan.LimitListener {
    private final Iterator<String> input;
    private final StringBuilder out = new StringBuilder();
    private Kernel kernel;
    private String limit = "";
    private int limitStatus;

    Terminal(List<String> input) {
      this.input = input.iterator();
    }

    @Override
    public void write(Console.Stream stream, byte[] bytes) {
      if (limit.isEmpty()) {
        out.append(new String(bytes, UTF_8));
      }
    }

    @Override
    public byte[] read(Request request, long now, long idleNanoseconds) {
      return input.hasNext() ? input.next().getBytes(UTF_8) : new byte[0];
    }

    @Override
    public void limitReached(int status, String message) {
      if (limit.isEmpty()) {
        limit = message;
        limitStatus = status;
        kernel.interrupt();
      }
    }

    int status(Ending ending) {
      if (!limit.isEmpty()) {
        return limitStatus;
      }
      return ending instanceof Ending.Halted halted
          ? halted.status().shellStatus()
          : ExitCodes.DEADLOCK;
    }
  }
}
