package dev.capvm.cli.run;

/** Starts threads that may be stuck on a host stream for ever, and must not keep the JVM alive. */
final class Daemons {
  private Daemons() {}

  static void start(String name, Runnable work) {
    Thread thread = new Thread(work, name);
    thread.setDaemon(true);
    thread.start();
  }
}
