package dev.capvm.inspect.view;

import static dev.capvm.machine.Ram.PAGE_SHIFT;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.snapshot.Overview;
import dev.capvm.kernel.event.Event;
import java.util.List;

/** The machine as a whole. */
final class MachineViews {
  private MachineViews() {}

  static Rows summary(Query query) {
    Overview machine = query.snapshot().overview();
    Event.Faulted fault = machine.fault();
    int pid = machine.currentPid();
    return Rows.of(
        List.of(
            new Row()
                .add("taken", machine.occasion())
                .data("time_ns", machine.time())
                .cell("time", ViewText.time(machine.time()))
                .add("processes", query.snapshot().processes().size())
                .add("pid_max", machine.pidMax())
                .data("ram_bytes", machine.ramBytes())
                .data("frames_in_use", machine.framesInUse())
                .cell(
                    "memory",
                    ViewText.size((long) machine.framesInUse() << PAGE_SHIFT)
                        + " in use of "
                        + ViewText.size(machine.ramBytes()))
                .data(
                    "running",
                    pid == 0
                        ? null
                        : new Row().data("pid", pid).data("thread", machine.currentThread()))
                .cell(
                    "running",
                    pid == 0 ? "-" : query.label(pid) + " thread " + machine.currentThread())
                .add("approved_prefixes", machine.approvedPrefixes())
                .data(
                    "fault",
                    fault == null
                        ? null
                        : new Row()
                            .data("pid", fault.process().pid())
                            .data("thread", fault.thread())
                            .hex("rip", fault.rip())
                            .data("cause", ViewText.fault(fault.fault())))
                .cell("fault", fault == null ? "-" : describe(query, fault))));
  }

  private static String describe(Query query, Event.Faulted fault) {
    int pid = fault.process().pid();
    String place =
        query.snapshot().processes().stream()
            .filter(process -> process.pid() == pid && process.space() != null)
            .findFirst()
            .map(process -> query.code(process).describe(fault.rip()))
            .orElse(Text.hex(fault.rip()));
    return "%s thread %s: %s, in %s"
        .formatted(query.label(pid), fault.thread(), ViewText.fault(fault.fault()), place);
  }
}
