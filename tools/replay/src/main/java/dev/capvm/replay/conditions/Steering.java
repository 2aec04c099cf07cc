package dev.capvm.replay.conditions;

import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.KillInjector;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.service.ConsoleDevice;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Makes a run's {@link Decision}s as the kernel comes to them. The explorer makes them up, and a
 * replay reads them from a list. Both go through a {@link SteeredQueue}, so they cannot disagree on
 * what a decision does.
 */
public interface Steering extends KillInjector {
  /** When the running thread is to be interrupted. It stays so until {@link #steer} is called. */
  long interruptAt();

  /**
   * Says whether to pass over the thread that is about to get the CPU, or to get it back after an
   * interruption. The answer after an interruption must not be null.
   *
   * @param others the other threads that could run, in the order of their turns
   */
  Decision.@Nullable Switch steer(GuestThread usual, List<GuestThread> others, long now);

  boolean failsAllocation();

  /** The options of a kernel that is steered by this. */
  default BootOptions options(long seed, ConsoleDevice console) {
    return new BootOptions(
        seed, console, List.of(), new SteeredQueue(this), this::failsAllocation, this);
  }
}
