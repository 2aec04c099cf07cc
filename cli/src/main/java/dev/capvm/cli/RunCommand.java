package dev.capvm.cli;

import dev.capvm.cli.host.RefusedException;
import dev.capvm.cli.host.Streams;
import dev.capvm.cli.run.Session;
import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootImage;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
    name = "run",
    description = "Boot a system or one program, and run it to its end.",
    footer = {
      "%nExits with the guest's status, or 123 for a deadlock, 124 for a time-out,",
      "and 125 for refused input."
    })
final class RunCommand implements Callable<Integer> {
  private final Streams streams;
  private final Interrupts interrupts;

  @Mixin private final TargetArguments target = new TargetArguments();

  @Option(
      names = "--timeout",
      paramLabel = "SECONDS",
      converter = Seconds.class,
      description = "Stop after this much host time.")
  private @Nullable Duration timeout;

  RunCommand(Streams streams, Interrupts interrupts) {
    this.streams = streams;
    this.interrupts = interrupts;
  }

  @Override
  public Integer call() throws RefusedException {
    BootImage image = target.load(streams);
    try (Session session = new Session(streams)) {
      interrupts.onInterrupt(session::interrupt);
      if (timeout != null) {
        session.limit(timeout);
      }
      BootOptions options = new BootOptions(target.seed(), session.console(), List.of());
      try (Kernel kernel = session.boot(target.file(), image, options)) {
        return session.finish(kernel.run());
      }
    }
  }
}
