package dev.capvm.kernel;

import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.Holders;
import java.util.ArrayList;
import java.util.List;

/** Says why threads are not running. */
final class Waits {
  private Waits() {}

  static List<Wait> of(List<GuestProcess> processes) {
    Holders holders = new Holders(processes);
    List<Wait> waits = new ArrayList<>();
    for (GuestProcess process : processes) {
      for (GuestThread thread : process.threads()) {
        if (process.isStopped()) {
          waits.add(plain(thread, "its parent to resume it"));
        } else if (thread.isBlocked()) {
          List<Wait> outstanding = thread.waits(holders);
          waits.addAll(
              outstanding.isEmpty()
                  ? List.of(plain(thread, "a completion, with nothing outstanding"))
                  : outstanding);
        }
      }
    }
    return waits;
  }

  private static Wait plain(GuestThread thread, String what) {
    return new Wait(
        thread.process().info(), thread.id(), Wait.Kind.KERNEL, what, 0, 0, List.of(), 0, 0);
  }
}
