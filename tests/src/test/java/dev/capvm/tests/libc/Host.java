package dev.capvm.tests.libc;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Result;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.concurrent.TimeUnit;

/** Runs compilers and programs on the host. */
final class Host {
  static final Path ROOT = Path.of(System.getProperty("capvm.root"));

  /** What {@code capvm cc} runs. */
  static final Path CC = ROOT.resolve("userland/target/sdk/bin/cc");

  private Host() {}

  /** How a program ended. Each byte of a stream is one character. */
  record Outcome(int status, String out, String err) {
    static Outcome of(Result result) {
      return new Outcome(
          result.status(),
          new String(result.stdoutBytes(), ISO_8859_1),
          new String(result.stderrBytes(), ISO_8859_1));
    }
  }

  static ProcessBuilder command(Path folder, Object... words) {
    return new ProcessBuilder(Arrays.stream(words).map(String::valueOf).toList())
        .directory(folder.toFile());
  }

  static Outcome run(ProcessBuilder command, byte[] input)
      throws IOException, InterruptedException {
    Path in = Files.write(Files.createTempFile("capvm", ".in"), input);
    Path out = Files.createTempFile("capvm", ".out");
    Path err = Files.createTempFile("capvm", ".err");
    Process process =
        command
            .redirectInput(in.toFile())
            .redirectOutput(out.toFile())
            .redirectError(err.toFile())
            .start();
    try {
      assertThat(process.waitFor(2, TimeUnit.MINUTES)).as("%s ends", command.command()).isTrue();
      return new Outcome(
          process.exitValue(),
          Files.readString(out, ISO_8859_1),
          Files.readString(err, ISO_8859_1));
    } finally {
      process.destroyForcibly();
      for (Path file : new Path[] {in, out, err}) {
        Files.delete(file);
      }
    }
  }

  static Outcome run(Path folder, Object... words) throws IOException, InterruptedException {
    return run(command(folder, words), new byte[0]);
  }

  /** Runs a command that must succeed without a warning, and returns its output. */
  static String succeed(Path folder, Object... words) throws IOException, InterruptedException {
    Outcome outcome = run(folder, words);
    assertThat(outcome.err()).as(Arrays.toString(words)).isEmpty();
    assertThat(outcome.status()).as(Arrays.toString(words)).isZero();
    return outcome.out();
  }
}
