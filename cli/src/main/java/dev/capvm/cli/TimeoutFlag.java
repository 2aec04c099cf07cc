package dev.capvm.cli;

import dev.capvm.cli.run.Session;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** {@code --timeout}. */
final class TimeoutFlag {
  @Option(
      names = "--timeout",
      paramLabel = "SECONDS",
      converter = Seconds.class,
      description = "Stop after this much host time.")
  private @Nullable Duration timeout;

  void applyTo(Session session) {
    if (timeout != null) {
      session.limit(timeout);
    }
  }
}
