package dev.capvm.kernel;

import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.event.Wait;
import java.util.List;

/** Why a kernel stopped running. */
public sealed interface Ending {
  /** Init ended, and everything else with it. */
  record Halted(ExitStatus status) implements Ending {}

  /** No thread can ever run again. The processes are intact. */
  record Deadlock(List<Wait> waits) implements Ending {
    public Deadlock {
      waits = List.copyOf(waits);
    }
  }

  /** The host asked for a pause. The kernel can run on. */
  record Interrupted() implements Ending {}
}
