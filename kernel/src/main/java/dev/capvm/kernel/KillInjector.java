package dev.capvm.kernel;

import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.ProcessTable;
import org.jspecify.annotations.Nullable;

/**
 * Injects kills. It is asked inside the kernel's step, so a kill repeats whoever does the stepping.
 */
@FunctionalInterface
public interface KillInjector {
  /** The living process to kill before {@code chosen} gets the CPU, or null for none. */
  @Nullable GuestProcess victim(long now, GuestThread chosen, ProcessTable processes);
}
