package dev.capvm.inspect.report;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.DebugInfoCache;
import dev.capvm.inspect.trace.Catalogs;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.schema.abi.AbiSchemas;
import dev.capvm.schema.dynamic.Catalog;
import dev.capvm.schema.model.SchemaException;
import java.util.ArrayList;
import java.util.List;

/** The reports of faults and deadlocks. None ends in a newline. */
public final class Reports {
  private Reports() {}

  /** Must be called before the kernel's next step, while the process is intact. */
  public static String fault(Kernel kernel, Event.Faulted event) {
    return Crash.of(kernel, event, new DebugInfoCache()).orElseThrow().report();
  }

  /** The same, for a debugger that has stopped there. */
  public static String impendingFault(Kernel kernel, Event.Faulted event) {
    return Crash.of(kernel, event, new DebugInfoCache()).orElseThrow().report("faults");
  }

  /** The like for a thread that is about to enter {@code abort}. */
  public static String impendingAbort(Kernel kernel, GuestThread thread, DebugInfoCache programs) {
    List<String> lines =
        new ArrayList<>(List.of(Text.process(thread.process().info()) + " aborts"));
    lines.addAll(StackSummary.of(programs.of(thread.process()), thread, true));
    lines.addAll(WaitingCallers.of(kernel, thread, programs));
    return String.join("\n  ", lines);
  }

  /** Names methods by the image's schemas, or by capvm's own if those are damaged. */
  public static String deadlock(Ending.Deadlock deadlock, BootImage image) {
    return deadlock(deadlock, catalogOf(image));
  }

  public static String deadlock(Ending.Deadlock deadlock, Catalog catalog) {
    return WaitReport.deadlock(deadlock.waits(), catalog);
  }

  /** A time-out's message, followed by who is running and who waits for whom. */
  public static String timeOut(String message, Kernel kernel, BootImage image) {
    return message + WaitReport.unfinished(kernel, catalogOf(image));
  }

  /** Such as "a (pid 2) waits for b (pid 3): an answer on endpoint 1 (Store.put)". */
  public static String line(Wait wait, Catalog catalog) {
    return WaitReport.line(wait, catalog);
  }

  private static Catalog catalogOf(BootImage image) {
    try {
      return Catalogs.of(image);
    } catch (SchemaException damaged) {
      return new Catalog(List.of(AbiSchemas.load()));
    }
  }
}
