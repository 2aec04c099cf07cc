package dev.capvm.cli;

import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** Passes Ctrl-C or SIGTERM to the running command, and gives it time to finish its files. */
final class Interrupts {
  private static final int GRACE_SECONDS = 10;

  private final CountDownLatch finished = new CountDownLatch(1);
  private volatile @Nullable Runnable handler;
  private volatile boolean delivered;

  /** Sets what to call, from another thread. Without a handler, a signal ends capvm at once. */
  void onInterrupt(Runnable stop) {
    handler = stop;
  }

  /** Runs as the JVM shuts down. */
  void deliver() {
    delivered = true;
    Runnable stop = handler;
    if (stop != null && finished.getCount() > 0) {
      stop.run();
      try {
        finished.await(GRACE_SECONDS, TimeUnit.SECONDS);
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
      }
    }
  }

  void commandFinished() {
    finished.countDown();
  }

  boolean wasDelivered() {
    return delivered;
  }
}
