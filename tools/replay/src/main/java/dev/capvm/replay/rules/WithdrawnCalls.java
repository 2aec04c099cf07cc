package dev.capvm.replay.rules;

import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.ProcessTable;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The calls that servers are still working on although their callers have cancelled them or gone.
 * The kernel forgets such a call at once, but what its handler goes on to do is still on the
 * caller's behalf. Only the latest is kept for each server, until that server tries to answer.
 */
final class WithdrawnCalls {
  /** What a server's event loop writes in its ring between handlers. */
  private static final long NO_CALL_HANDLED = -1;

  private final ProcessTable processes;
  private final Map<Integer, OpenCall> withdrawn = new HashMap<>();
  private final Map<Integer, Long> lastReceived = new HashMap<>();

  WithdrawnCalls(ProcessTable processes) {
    this.processes = processes;
  }

  void received(Event.Received event) {
    lastReceived.put(event.process().pid(), event.call());
  }

  void add(@Nullable OpenCall call) {
    Event.Received receipt = call == null ? null : call.receipt;
    if (receipt != null && lastReceived.containsKey(receipt.process().pid())) {
      withdrawn.put(receipt.process().pid(), call);
    }
  }

  /** The server has tried to answer, or has ended. */
  void forget(int pid) {
    withdrawn.remove(pid);
    lastReceived.remove(pid);
  }

  /** The withdrawn call for whose sake a call is made, if the kernel names no other. */
  @Nullable OpenCall enclosing(Event.Called event) {
    int pid = event.process().pid();
    OpenCall call = withdrawn.get(pid);
    if (call == null || call.receipt == null || call.receipt.thread() != event.thread()) {
      return null;
    }
    GuestProcess server = processes.find(pid);
    GuestThread thread = server == null ? null : server.thread(event.thread());
    long handled = thread == null ? NO_CALL_HANDLED : thread.ring().handledOwner();
    boolean isAtIt =
        handled == 0 ? lastReceived.getOrDefault(pid, 0L) == call.id : handled != NO_CALL_HANDLED;
    return isAtIt ? call : null;
  }
}
