package dev.capvm.cli;

import dev.capvm.cli.host.Streams;
import dev.capvm.cli.run.WarmUp;

/** The entry point, and the only class that ends the JVM. */
public final class Main {
  private Main() {}

  public static void main(String[] args) {
    WarmUp.startFor(args);
    // Picocli would spend start-up on Groovy closures, and on option types that we do not use.
    System.setProperty("picocli.disable.closures", "true");
    System.setProperty("picocli.converters.excludes", "java\\.(sql|time)\\..*");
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
