package dev.capvm.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.cli.host.Streams;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;

/** One command line, run in this JVM, and what came of it. */
public record Cli(int status, String out, String err) {
  public static final Path ROOT = Path.of(System.getProperty("capvm.root"));

  /** A guest that does what its first argument says. */
  public static final Path PROBE = ROOT.resolve("userland/target/tests/cli-probe");

  /** Runs {@code capvm ARGS} with no input. */
  public static Cli capvm(Object... args) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    ByteArrayOutputStream err = new ByteArrayOutputStream();
    int status = capvm(new Streams(InputStream.nullInputStream(), out, err, false), args);
    return new Cli(status, out.toString(UTF_8), err.toString(UTF_8));
  }

  /** Runs {@code capvm ARGS} on the given streams, and returns its status. */
  public static int capvm(Streams streams, Object... args) {
    String[] words = Arrays.stream(args).map(String::valueOf).toArray(String[]::new);
    return new Commands(streams, new Interrupts()).execute(words);
  }

  /** Writes {@code system.toml} in a folder, beside a good binary {@code ok.elf}. */
  public static Path manifest(Path folder, String text) throws IOException {
    Files.createDirectories(folder);
    Files.write(folder.resolve("ok.elf"), Files.readAllBytes(PROBE));
    return Files.writeString(folder.resolve("system.toml"), text);
  }
}
