package dev.capvm.view.timeline;

import dev.capvm.common.text.Text;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.schema.abi.ProcessState;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** One process from its start to its end, with its state and usage whenever those changed. */
public final class ProcessHistory {
  /** What a process was like from a moment on. */
  public record Sample(
      long moment, ProcessState state, long cpuNanoseconds, long residentPages, int threads) {}

  /** The capabilities that it holds now, by id. */
  final Map<Long, Holding> table = new HashMap<>();

  /** Whether one of those is a promise, which can break with no event of its own. */
  boolean hasPromises;

  private final long from;
  private final List<Sample> samples = new ArrayList<>();
  private ProcessInfo info;
  private long until = Timeline.FOREVER;

  ProcessHistory(ProcessInfo info, long from) {
    this.info = info;
    this.from = from;
  }

  /** Replaces the last sample if the page has no moment at which that one holds. */
  void sample(long moment, GuestProcess process, long lastShown) {
    if (!samples.isEmpty() && samples.get(samples.size() - 1).moment > lastShown) {
      samples.remove(samples.size() - 1);
    }
    info = process.info();
    long pages = process.hasSpace() ? process.space().pager().residentPages() : 0;
    long cpu = process.usage().cpuNanoseconds();
    samples.add(new Sample(moment, process.state(), cpu, pages, process.threadCount()));
  }

  void end(long moment, ExitStatus status) {
    info = info.ended(status);
    until = moment;
  }

  /** Keeps only the last of the samples that were taken up to a moment. */
  void forgetBefore(long moment) {
    int earlier = (int) samples.stream().filter(sample -> sample.moment <= moment).count();
    samples.subList(0, Math.max(0, earlier - 1)).clear();
  }

  public ProcessInfo info() {
    return info;
  }

  /** The name, safe to show. */
  public String name() {
    return Text.safe(info.name());
  }

  public boolean isInit() {
    return info.parentPid() == 0;
  }

  public long from() {
    return from;
  }

  public long until() {
    return until;
  }

  public List<Sample> samples() {
    return samples;
  }
}
