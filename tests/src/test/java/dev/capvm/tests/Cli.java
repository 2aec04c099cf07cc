package dev.capvm.tests;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;

/** One run of {@code bin/capvm} as a process of its own, and what came of it. */
public record Cli(int status, String out, String err) {
  public static final Path ROOT = Path.of(System.getProperty("capvm.root"));

  /** A guest that does what its first argument says. */
  public static final Path PROBE = ROOT.resolve("userland/target/tests/cli-probe");

  /** The command line {@code capvm ARGS}, on the Java that runs the tests. */
  public static ProcessBuilder command(Object... args) {
    ProcessBuilder builder =
        new ProcessBuilder(
            Stream.concat(Stream.of(ROOT.resolve("bin/capvm")), Stream.of(args))
                .map(String::valueOf)
                .toList());
    builder.environment().put("JAVA_HOME", System.getProperty("java.home"));
    return builder;
  }

  /** Runs {@code capvm ARGS} with no input. */
  public static Cli capvm(Object... args) {
    return run(command(args), "");
  }

  /** Runs a command to its end. The input must be small enough to fit in a pipe. */
  public static Cli run(ProcessBuilder command, String input) {
    try {
      Process process = command.start();
      try (OutputStream in = process.getOutputStream()) {
        in.write(input.getBytes(UTF_8));
      }
      // Either pipe could fill while the other is being read.
      CompletableFuture<String> err =
          CompletableFuture.supplyAsync(
              () -> read(process.getErrorStream()), task -> new Thread(task).start());
      String out = read(process.getInputStream());
      return new Cli(process.onExit().join().exitValue(), out, err.join());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static String read(InputStream stream) {
    try (stream) {
      return new String(stream.readAllBytes(), UTF_8);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
