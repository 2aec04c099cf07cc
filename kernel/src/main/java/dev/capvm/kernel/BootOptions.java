package dev.capvm.kernel;

import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.sched.FairQueue;
import dev.capvm.kernel.sched.RunQueue;
import dev.capvm.kernel.service.ConsoleDevice;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;

/**
 * All that decides a run besides its image.
 *
 * <p>The queue and the injectors have state, so each kernel needs its own. A checkpoint copies them
 * with the kernel, so they must be plain data.
 *
 * @param allocationFails is asked at each request for memory, and refuses it by answering true
 */
public record BootOptions(
    long seed,
    ConsoleDevice console,
    List<Observer> observers,
    RunQueue<GuestThread> runQueue,
    BooleanSupplier allocationFails,
    KillInjector killInjector) {

  /** The options of a plain run. */
  public BootOptions(long seed, ConsoleDevice console, List<Observer> observers) {
    this(
        seed,
        console,
        observers,
        new FairQueue<>(GuestThread::cpuShare),
        () -> false,
        (now, chosen, processes) -> null);
  }

  public BootOptions withConsole(ConsoleDevice other) {
    return new BootOptions(seed, other, observers, runQueue, allocationFails, killInjector);
  }

  public BootOptions withObservers(List<Observer> others) {
    return new BootOptions(seed, console, others, runQueue, allocationFails, killInjector);
  }

  /** With one more observer, which hears of each event after the others. */
  public BootOptions observedBy(Observer observer) {
    List<Observer> all = new ArrayList<>(observers);
    all.add(observer);
    return withObservers(all);
  }
}
