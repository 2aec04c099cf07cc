package dev.capvm.replay.explore;

import dev.capvm.common.ExitCodes;
import dev.capvm.replay.conditions.Injection;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * The result of an exploration, of one of its shards, or of several merged. Its text is safe on a
 * terminal.
 *
 * @param name the target, as the user gave it
 * @param subject a hash of the image and of the flags that decide the runs. All shards of one
 *     exploration have the same
 * @param injected how many runs had an {@link Injection}, or -1 if none was asked for
 */
public record Report(
    String name,
    String subject,
    Shard shard,
    Ending ending,
    Duration elapsed,
    long runs,
    long failed,
    long injected,
    List<Group> groups) {

  /** Guests choose their processes' names, so there could be no end of different summaries. */
  static final int MAX_GROUPS = 1000;

  /** How many groups are shrunk, recorded and printed. */
  static final int MAX_EXPLAINED = 20;

  /** Why no more runs were done. Of several shards' reasons, the last one here counts. */
  public enum Ending {
    DONE(""),
    OUT_OF_TIME("the time was up before any schedule had been tried; give a longer --for"),
    PLAIN_RUN_ENDLESS(
        "the plain run did not end, so the rest were not tried; if it needs longer, give --max-time"),
    INTERRUPTED("");

    private final String advice;

    Ending(String advice) {
      this.advice = advice;
    }
  }

  /**
   * Runs that fail alike, shown by the first of them.
   *
   * @param position of that run among those of all shards. The plain run's is 0
   * @param explanation its forced switches and injections, capvm's report, and its last output
   * @param command repeats it
   * @param recording that this process saved for it, if it did
   */
  public record Group(
      Failure.Kind kind,
      String summary,
      long runs,
      long position,
      String explanation,
      String command,
      @Nullable Path recording) {
    /** A few lines, each with its newline. */
    public String text() {
      String plain = position == 0 ? ", the plain one included" : "";
      return summary
          + ": "
          + count(runs, "run")
          + plain
          + "\n"
          + explanation.indent(2)
          + "  reproduce: "
          + command
          + "\n";
    }
  }

  public Report {
    groups = List.copyOf(groups);
  }

  public int exitStatus() {
    if (ending == Ending.INTERRUPTED) {
      return ExitCodes.INTERRUPTED;
    } else if (failed > 0) {
      return ExitCodes.NO;
    }
    return ending == Ending.OUT_OF_TIME ? ExitCodes.TIMED_OUT : ExitCodes.OK;
  }

  /** What the command prints, without the last newline. */
  public String text() {
    StringBuilder text = new StringBuilder();
    groups.stream().limit(MAX_EXPLAINED).forEach(group -> text.append(group.text()).append('\n'));
    if (groups.size() > MAX_EXPLAINED) {
      text.append("and " + (groups.size() - MAX_EXPLAINED) + " more, which --junit FILE lists\n\n");
    }
    double seconds = Math.max(1, elapsed.toMillis()) / 1e3;
    text.append(ending == Ending.INTERRUPTED ? "interrupted after " : "")
        .append(count(runs, "run"));
    text.append(String.format(Locale.ROOT, " in %.1f s (%.0f a second)", seconds, runs / seconds));
    if (injected >= 0) {
      text.append(", ").append(injected).append(" with an injection");
    }
    text.append(": ").append(failed == 0 ? "none" : failed).append(" failed");
    return text + (ending.advice.isEmpty() ? "" : "\n" + ending.advice);
  }

  private static String count(long number, String noun) {
    return number + " " + noun + (number == 1 ? "" : "s");
  }
}
