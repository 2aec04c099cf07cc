package dev.capvm.cli;

import dev.capvm.cli.host.Streams;
import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.replay.explore.Explorer;
import dev.capvm.replay.explore.Failure;
import dev.capvm.replay.explore.Findings;
import dev.capvm.replay.explore.JunitReport;
import dev.capvm.replay.explore.Shard;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

@Command(
    name = "explore",
    description = "Run a system under many schedules, to find races.",
    footer = {
      "%nThe first run is a plain one. Each of the others takes the next seed and shuffles.",
      "A run fails if it exits with other than 0, deadlocks, or passes --max-time, which",
      "by default is ten times the plain run's time and 0.2 s. Once something has been",
      "injected, any exit status passes, but a fault or an abort fails.",
      "%nExits with 0 if every run passes, and 1 if any fails."
    })
final class ExploreCommand implements Callable<Integer> {
  private static final int MAX_SHOWN = 20;

  private final Streams streams;
  private final Interrupts interrupts;

  @Mixin private final TargetArguments target = new TargetArguments();

  @Option(
      names = "--runs",
      paramLabel = "N",
      converter = Count.class,
      description = "How many runs, over all shards. Default: 200.")
  private int runs = 200;

  @Mixin private final ConditionFlags flags = new ConditionFlags();

  @Option(
      names = "--shard",
      paramLabel = "I/N",
      converter = ShardName.class,
      description = "Do only the Ith of N parts of the runs, from 1/N to N/N.")
  private Shard shard = Shard.WHOLE;

  @Option(names = "--junit", paramLabel = "FILE", description = "Write a JUnit XML report.")
  private @Nullable Path junit;

  ExploreCommand(Streams streams, Interrupts interrupts) {
    this.streams = streams;
    this.interrupts = interrupts;
  }

  @Override
  public Integer call() throws RefusedException, IOException, InterruptedException {
    if (shard.size(runs) == 0) {
      throw new RefusedException(
          "--shard " + shard, "has none of the " + runs + " runs", "ask for more with --runs");
    }
    Conditions first = flags.conditions(true);
    Explorer explorer = new Explorer(target.load(streams).under(first));
    Reproduction reproduction = new Reproduction(target.file(), target.args());
    try (OutputFile report =
        junit == null ? null : OutputFile.create(junit, OutputFile.Access.DATA)) {
      interrupts.onInterrupt(explorer::cancel);
      Duration elapsed = explore(explorer);
      if (report != null) {
        writeReport(report, explorer, elapsed, reproduction);
      }
      printGroups(explorer.findings(), reproduction);
      streams.print(summary(explorer, first, elapsed));
    }
    if (explorer.isCancelled()) {
      return ExitCodes.INTERRUPTED;
    }
    return explorer.findings().failed() == 0 ? ExitCodes.OK : ExitCodes.NO;
  }

  private Duration explore(Explorer explorer) throws RefusedException, InterruptedException {
    long start = System.nanoTime();
    Findings findings = explorer.findings();
    long total = shard.size(runs);
    try (ProgressBar bar =
        new ProgressBar(
            streams.errorIsTerminal() ? streams.err() : OutputStream.nullOutputStream())) {
      Runnable progress =
          () -> bar.show(findings.runs(), total, " runs, " + findings.failed() + " failed");
      progress.run();
      explorer.explore(runs, shard, Runtime.getRuntime().availableProcessors(), progress);
    }
    return Duration.ofNanos(System.nanoTime() - start);
  }

  private void writeReport(
      OutputFile report, Explorer explorer, Duration elapsed, Reproduction reproduction)
      throws RefusedException {
    String suite = "explore " + target.file() + (shard.count() == 1 ? "" : " shard " + shard);
    try {
      JunitReport.write(report.stream(), suite, explorer, elapsed, reproduction::command);
    } catch (IOException e) {
      throw new RefusedException(
          String.valueOf(junit), "cannot be written: " + InputFile.reason(e), "make room");
    }
    report.commit();
  }

  private void printGroups(Findings findings, Reproduction reproduction) throws IOException {
    List<Findings.Group> groups = findings.groups();
    for (Findings.Group group : groups.subList(0, Math.min(MAX_SHOWN, groups.size()))) {
      Failure failure = group.first();
      String plain = failure.conditions().shuffle() ? "" : ", the plain one included";
      streams.print(failure.summary() + ": " + count(group.runs(), "run") + plain);
      streams.print(
          (failure.detail().indent(2) + "  reproduce: " + reproduction.command(failure) + "\n"));
    }
    if (groups.size() > MAX_SHOWN) {
      streams.print("and " + (groups.size() - MAX_SHOWN) + " more, which --junit FILE lists\n");
    }
  }

  private String summary(Explorer explorer, Conditions first, Duration elapsed) {
    Findings findings = explorer.findings();
    double seconds = elapsed.toNanos() / 1e9;
    StringBuilder line = new StringBuilder(explorer.isCancelled() ? "interrupted after " : "");
    line.append(count(findings.runs(), "run"));
    line.append(
        String.format(
            Locale.ROOT, " in %.1f s (%.0f a second)", seconds, findings.runs() / seconds));
    if (!first.injections().isEmpty()) {
      line.append(", ").append(findings.injected()).append(" with an injection");
    }
    line.append(": ").append(findings.failed() == 0 ? "none" : findings.failed()).append(" failed");
    if (!explorer.isCancelled() && findings.runs() != shard.size(runs)) {
      line.append(
          "\nthe plain run did not end, so the rest were not tried; if it needs longer, give --max-time");
    }
    return line.toString();
  }

  private static String count(long number, String noun) {
    return number + " " + noun + (number == 1 ? "" : "s");
  }

  /** Reads a whole number above zero. */
  static final class Count implements ITypeConverter<Integer> {
    @Override
    public Integer convert(String text) {
      if (!text.matches("[1-9]\\d{0,8}")) {
        throw new TypeConversionException(
            Text.quote(text) + " is not a number from 1 to 999999999");
      }
      return Integer.valueOf(text);
    }
  }

  /** Reads {@code I/N}. */
  static final class ShardName implements ITypeConverter<Shard> {
    @Override
    public Shard convert(String text) {
      try {
        int slash = Math.max(0, text.indexOf('/'));
        return new Shard(
            Integer.parseInt(text.substring(0, slash)),
            Integer.parseInt(text.substring(slash + 1)));
      } catch (IllegalArgumentException e) {
        throw new TypeConversionException(
            Text.quote(text) + " is not I/N with I from 1 to N, such as 2/4");
      }
    }
  }
}
