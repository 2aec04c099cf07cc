package dev.capvm.cli;

import dev.capvm.cli.host.Streams;

/** The entry point, and the only class that ends the JVM. */
public final class Main {
  private Main() {}

  public static void main(String[] args) {
    Interrupts interrupts = new Interrupts();
    Runtime.getRuntime().addShutdownHook(new Thread(interrupts::deliver, "capvm signal"));
    int status;
    try {
      status = new Commands(Streams.standard(), interrupts).execute(args);
    } finally {
      interrupts.commandFinished();
    }
    // After a signal, the JVM is already on its way out with 128 plus the signal's number.
    if (!interrupts.wasDelivered()) {
      System.exit(status);
    }
  }
}
