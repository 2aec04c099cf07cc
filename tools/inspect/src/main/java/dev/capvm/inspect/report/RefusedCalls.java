package dev.capvm.inspect.report;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.DebugInfoCache;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.process.GuestProcess;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * Remembers which calls the libc layer refused to processes that then failed.
 *
 * <p>A script may well carry on after such a failure, so these are told only if the run fails too.
 */
public final class RefusedCalls {
  private static final int KEPT = 3;

  private final DebugInfoCache programs;

  /** The latest report of each refusal, oldest first. */
  private final Map<String, String> reports = new LinkedHashMap<>();

  public RefusedCalls(DebugInfoCache programs) {
    this.programs = programs;
  }

  /** Must be called during the event, while its process is intact. */
  public void notice(Kernel kernel, Event event) {
    if (!(event instanceof Event.Exited exit) || exit.status().shellStatus() == 0) {
      return;
    }
    GuestProcess process = kernel.processes().find(exit.process().pid());
    if (process != null && process.hasSpace() && !(exit.status() instanceof ExitStatus.Killed)) {
      LibcState.refusal(process, programs.of(process))
          .ifPresent(refusal -> remember(exit.process(), refusal));
    }
  }

  private synchronized void remember(ProcessInfo process, String refusal) {
    reports.remove(refusal);
    reports.put(
        refusal, Text.process(process) + " failed after a refused call: " + Text.safe(refusal));
    if (reports.size() > KEPT) {
      reports.remove(reports.keySet().iterator().next());
    }
  }

  /** A line for each of the last few. */
  public synchronized List<String> lines() {
    return List.copyOf(reports.values());
  }
}
