package dev.capvm.replay.explore;

import dev.capvm.common.file.RefusedException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * Merges the reports of all the shards of an exploration into the one that the whole would give.
 */
public final class ReportMerger {
  private ReportMerger() {}

  /** Refuses anything but each shard of one exploration, once. A lost shard must not look green. */
  public static Report merge(List<Path> files) throws RefusedException {
    Path firstFile = files.get(0);
    Report first = JunitReader.read(firstFile);
    Map<Integer, Path> fileOfShard = new HashMap<>(Map.of(first.shard().index(), firstFile));
    Report merged = first;
    for (Path file : files.subList(1, files.size())) {
      Report report = JunitReader.read(file);
      if (!report.subject().equals(first.subject())
          || report.shard().count() != first.shard().count()) {
        throw new RefusedException(
            file,
            "is from another exploration than " + firstFile,
            "give every shard the same target, ARGS, --seed, --inject and --max-time, and the same N in --shard I/N");
      }
      Path twin = fileOfShard.putIfAbsent(report.shard().index(), file);
      if (twin != null) {
        throw new RefusedException(
            file,
            "is shard " + report.shard() + ", and so is " + twin,
            "name each shard's report once");
      }
      merged = add(merged, report);
    }
    for (int index = 1; index <= first.shard().count(); index++) {
      if (!fileOfShard.containsKey(index)) {
        throw new RefusedException(
            "shard " + new Shard(index, first.shard().count()),
            "has no report among these",
            "run that shard, and name its report too");
      }
    }
    return merged;
  }

  private static Report add(Report one, Report other) {
    Map<String, Report.Group> groups = new TreeMap<>();
    for (Report report : List.of(one, other)) {
      report.groups().forEach(group -> groups.merge(group.summary(), group, ReportMerger::add));
    }
    return new Report(
        one.name(),
        one.subject(),
        Shard.WHOLE,
        one.ending().compareTo(other.ending()) > 0 ? one.ending() : other.ending(),
        longer(one.elapsed(), other.elapsed()),
        one.runs() + other.runs(),
        one.failed() + other.failed(),
        one.injected() < 0 ? -1 : one.injected() + other.injected(),
        groups.values().stream()
            .sorted(Comparator.comparingLong(Report.Group::position))
            .limit(Report.MAX_GROUPS)
            .toList());
  }

  private static Report.Group add(Report.Group one, Report.Group other) {
    Report.Group first = one.position() <= other.position() ? one : other;
    return new Report.Group(
        first.kind(),
        first.summary(),
        one.runs() + other.runs(),
        first.position(),
        first.explanation(),
        first.command(),
        first.recording());
  }

  /** Shards run side by side. */
  private static Duration longer(Duration one, Duration other) {
    return one.compareTo(other) > 0 ? one : other;
  }
}
