package dev.capvm.cli;

import dev.capvm.cli.host.Streams;
import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.replay.explore.Report;
import dev.capvm.replay.explore.ReportMerger;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

@Command(
    name = "merge",
    description = "Merge the reports of an exploration's shards into one.",
    footer = "%nEqual failures are grouped. Exits as the whole exploration would have.")
final class MergeCommand implements Callable<Integer> {
  private final Streams streams;

  @Parameters(
      arity = "1..*",
      paramLabel = "REPORT",
      description = "What capvm explore --shard I/N --junit wrote, for each of the N shards.")
  private List<Path> files = new ArrayList<>();

  @Mixin private final JunitFlag junit = new JunitFlag();

  MergeCommand(Streams streams) {
    this.streams = streams;
  }

  @Override
  public Integer call() throws RefusedException, IOException {
    Report report = ReportMerger.merge(files);
    try (OutputFile file = junit.create()) {
      junit.write(file, report);
    }
    streams.print(report.text());
    return report.exitStatus();
  }
}
