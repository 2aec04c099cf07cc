package dev.capvm.cli.run;

import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.schema.abi.Console;
import org.jspecify.annotations.Nullable;

/**
 * Stands between a kernel and its console and observers. Once {@link #cut} has returned they hear
 * no more, so another thread can finish their files while the kernel is still in a step.
 */
public final class Cutoff {
  private final Object lock = new Object();

  /** It is set before the lock is taken, or a busy kernel could keep the lock to itself. */
  private volatile boolean isCut;

  Cutoff() {}

  public BootOptions guard(BootOptions options) {
    return options
        .withConsole(new GuardedConsole(options.console()))
        .withObservers(options.observers().stream().map(this::guard).toList());
  }

  public Observer guard(Observer observer) {
    return new GuardedObserver(observer);
  }

  void cut() {
    isCut = true;
    synchronized (lock) {
      isCut = true; // Taking the lock waits for a call that had already begun.
    }
  }

  private final class GuardedConsole implements ConsoleDevice {
    private final ConsoleDevice console;

    GuardedConsole(ConsoleDevice console) {
      this.console = console;
    }

    @Override
    public void write(Console.Stream stream, byte[] bytes) {
      synchronized (lock) {
        if (!isCut) {
          console.write(stream, bytes);
        }
      }
    }

    @Override
    public byte @Nullable [] read(Request request, long now, long idleNanoseconds) {
      synchronized (lock) {
        return isCut ? null : console.read(request, now, idleNanoseconds);
      }
    }
  }

  private final class GuardedObserver implements Observer {
    private final Observer observer;

    GuardedObserver(Observer observer) {
      this.observer = observer;
    }

    @Override
    public void on(Event event) {
      synchronized (lock) {
        if (!isCut) {
          observer.on(event);
        }
      }
    }

    @Override
    public boolean wantsTraffic() {
      return observer.wantsTraffic();
    }
  }
}
