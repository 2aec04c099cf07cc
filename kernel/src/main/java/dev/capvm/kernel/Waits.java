package dev.capvm.kernel;

import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.Holders;
import dev.capvm.kernel.process.Task;
import java.util.ArrayList;
import java.util.List;

/** Says why threads are not running. */
final class Waits {
  private Waits() {}

  static List<Wait> of(List<GuestProcess> processes) {
    Holders holders = new Holders(processes);
    List<Wait> waits = new ArrayList<>();
    for (GuestProcess process : processes) {
      for (Task task : process.tasks()) {
        if (process.isStopped()) {
          waits.add(plain(task, "its parent to resume it"));
        } else if (task.isBlocked()) {
          List<Wait> outstanding = task.waits(holders);
          waits.addAll(
              outstanding.isEmpty()
                  ? List.of(plain(task, "a completion, with nothing outstanding"))
                  : outstanding);
        }
      }
    }
    return waits;
  }

  private static Wait plain(Task task, String what) {
    return new Wait(task.process().info(), task.id(), what, 0, 0, List.of());
  }
}
