package dev.capvm.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.bench.Suite.Benchmark;
import java.io.IOException;
import java.io.PrintStream;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;

/**
 * Runs the benchmarks of the checkout that its argument names. The environment holds the options:
 * {@code ONLY}, {@code LAUNCHES} and {@code PUBLISH}. A missed target is a result, not a failure.
 */
public final class Main {
  private final PrintStream out;
  private final CommandLines commands;
  private final List<MeasuredRow> outcomes = new ArrayList<>();
  private final List<String> failed = new ArrayList<>();

  private Main(PrintStream out, CommandLines commands) {
    this.out = out;
    this.commands = commands;
  }

  public static void main(String[] args) throws IOException {
    CommandLines commands = new CommandLines(Path.of(args[0]).toAbsolutePath().normalize());
    try {
      new Main(new PrintStream(System.out, true, UTF_8), commands).run(System.getenv());
    } catch (BenchException e) {
      System.err.println("make bench: " + e.getMessage());
      System.exit(1);
    }
  }

  private void run(Map<String, String> options) throws IOException {
    String launches = options.getOrDefault("LAUNCHES", "2");
    if (!launches.matches("[1-9][0-9]?")) {
      throw new BenchException("LAUNCHES is a number from 1 to 99");
    }
    List<Benchmark> all = Suite.all(commands, Integer.parseInt(launches));
    List<Benchmark> chosen = select(all, options.getOrDefault("ONLY", ""));
    boolean whole = chosen.size() == all.size();
    boolean publish = options.getOrDefault("PUBLISH", "").equals("1");
    if (publish && !whole) {
      throw new BenchException("only a whole run can be published; leave ONLY out");
    }

    String setting = whole ? Environment.describe(commands) : "";
    out.println(Table.heading());
    for (Benchmark benchmark : chosen) {
      measure(benchmark);
      for (ReportRow mean : Suite.MEANS) {
        noteIfComplete(mean, benchmark.row(), all);
      }
    }
    if (!failed.isEmpty()) {
      throw new BenchException("no figure for " + String.join(", ", failed));
    }
    if (whole) {
      Report report = new Report(Table.markdown(outcomes) + "\n" + setting, Chart.draw(outcomes));
      report.save(commands.output());
      out.println("The table and the chart are in " + commands.output());
      if (publish) {
        report.publish(commands.root().resolve("docs"));
      }
    }
  }

  static List<Benchmark> select(List<Benchmark> all, String only) {
    Pattern pattern;
    try {
      pattern = Pattern.compile(only);
    } catch (PatternSyntaxException e) {
      throw new BenchException("ONLY is not a regular expression: " + e.getDescription());
    }
    List<Benchmark> chosen =
        all.stream().filter(b -> pattern.matcher(b.row().id()).find()).toList();
    if (chosen.isEmpty()) {
      List<String> ids = all.stream().map(benchmark -> benchmark.row().id()).toList();
      throw new BenchException("ONLY matches none of the rows: " + String.join(" ", ids));
    }
    return chosen;
  }

  /** Adds a mean once the last of its parts has been measured, and only if they all have. */
  private void noteIfComplete(ReportRow mean, ReportRow latest, List<Benchmark> all) {
    Predicate<ReportRow> isPart = row -> row.id().startsWith(mean.id() + "-");
    List<Double> ratios =
        outcomes.stream().filter(one -> isPart.test(one.row())).map(MeasuredRow::ratio).toList();
    if (isPart.test(latest)
        && ratios.size() == all.stream().map(Benchmark::row).filter(isPart).count()) {
      note(new MeasuredRow(mean, "", "", new Series(ratios).geometricMean()));
    }
  }

  /** A row that fails does not cost the others their figures. */
  private void measure(Benchmark benchmark) {
    try {
      Figures figures = benchmark.measurement().take();
      if (figures.ours().median() <= 0 || figures.theirs().median() <= 0) {
        throw new BenchException("the figure is lost in the noise; run it on an idle machine");
      }
      note(MeasuredRow.of(benchmark.row(), figures));
    } catch (BenchException | IOException | UncheckedIOException e) {
      out.println(benchmark.row().id() + " failed: " + e.getMessage());
      failed.add(benchmark.row().id());
    }
  }

  private void note(MeasuredRow outcome) {
    outcomes.add(outcome);
    out.println(Table.line(outcome));
  }
}
