package dev.capvm.view.timeline;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.snapshot.CapEntry;
import dev.capvm.kernel.cap.CapTable;
import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.ipc.ServerObject;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.schema.abi.Console;
import dev.capvm.schema.dynamic.Catalog;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.function.Function;

/** Gives each object of the kernel its one {@link Target}, and keeps no object alive. */
final class Targets {
  private final Catalog catalog;
  private final Function<GuestProcess, ProcessHistory> histories;
  private final Map<Object, Target> known = new WeakHashMap<>();

  Targets(Catalog catalog, Function<GuestProcess, ProcessHistory> histories) {
    this.catalog = catalog;
    this.histories = histories;
  }

  Target of(KernelObject object, CapEntry entry) {
    return known.computeIfAbsent(object.identity(), identity -> create(identity, object, entry));
  }

  private Target create(Object identity, KernelObject object, CapEntry entry) {
    CapEntry.EndpointSide side = entry.endpoint();
    if (object instanceof ServerObject served) {
      Target target = new Target(Target.Kind.SERVED, interfaceName(served.interfaceId()), null);
      target.servedBy(histories.apply(served.server()));
      return target;
    } else if (side != null) {
      long served = side.servedInterface();
      return new Target(Target.Kind.SERVED, served == 0 ? "endpoint" : interfaceName(served), null);
    } else if (CapTable.isPromiseId(entry.id()) && object.interfaceId() == 0) {
      return new Target(Target.Kind.PROMISE, "promise", null);
    } else if (identity instanceof GuestProcess process) {
      return new Target(Target.Kind.PROCESS, "process", histories.apply(process));
    } else if (object.isBoundToHolder()) {
      return new Target(Target.Kind.BOUND, object.describe(), null);
    }
    Target.Kind kind = entry.interfaceId() == Console.ID ? Target.Kind.CONSOLE : Target.Kind.KERNEL;
    return new Target(kind, Text.safe(object.describe()), null);
  }

  private String interfaceName(long id) {
    return id == 0 ? "object" : Text.safe(catalog.interfaceName(id));
  }
}
