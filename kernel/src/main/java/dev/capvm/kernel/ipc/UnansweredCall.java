package dev.capvm.kernel.ipc;

import dev.capvm.kernel.process.GuestThread;
import java.util.ArrayList;
import java.util.List;

/**
 * A call that a process has received and not yet answered, as a report sees it.
 *
 * @param isBeingHandled whether it is the one that the thread in question is working on
 */
public record UnansweredCall(
    GuestThread caller, long interfaceId, int method, boolean isBeingHandled) {

  /** All those of a thread's process. */
  public static List<UnansweredCall> of(GuestThread server) {
    long handled = Calls.enclosingCall(server);
    List<UnansweredCall> calls = new ArrayList<>();
    for (var slot : server.process().caps().entries()) {
      if (slot.capability().object() instanceof Endpoint.Owner owner) {
        for (Call call : owner.received.toList()) {
          calls.add(
              new UnansweredCall(
                  call.thread, call.entry.subject(), call.entry.method(), call.serial == handled));
        }
      }
    }
    return calls;
  }
}
