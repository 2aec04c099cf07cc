package dev.capvm.cli.debug;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.cli.Cli;
import dev.capvm.cli.host.Streams;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** A {@code capvm run --gdb} in this JVM, on a free port of loopback. */
final class Served {
  private static final Pattern COMMAND = Pattern.compile("(gdb .*127\\.0\\.0\\.1:(\\d+)')\n");

  final ByteArrayOutputStream out = new ByteArrayOutputStream();
  final ByteArrayOutputStream err = new ByteArrayOutputStream();
  final int port;
  private final String command;
  private final CompletableFuture<Integer> status;

  Served(Object... args) throws InterruptedException {
    Object[] line =
        Stream.concat(Stream.of("run", "--gdb", 0, "--timeout", 100), Stream.of(args)).toArray();
    Streams streams = new Streams(InputStream.nullInputStream(), out, err, false);
    status =
        CompletableFuture.supplyAsync(
            () -> Cli.capvm(streams, line), thread -> new Thread(thread).start());
    Matcher printed = COMMAND.matcher("");
    while (!printed.reset(err.toString(UTF_8)).find()) {
      assertThat(status).as(err.toString(UTF_8)).isNotDone();
      Thread.sleep(5);
    }
    command = printed.group(1);
    port = Integer.parseInt(printed.group(2));
  }

  /** Starts the very command that capvm printed, in batch mode. Semicolons separate commands. */
  Process startGdb(String commands) throws IOException {
    List<String> line =
        new ArrayList<>(List.of("sh", "-c", "exec " + command + " -nx -batch \"$@\"", "sh"));
    for (String one : commands.split("; ", -1)) {
      line.addAll(List.of("-ex", one));
    }
    return new ProcessBuilder(line).directory(Cli.ROOT.toFile()).redirectErrorStream(true).start();
  }

  /** All that GDB says. */
  String gdb(String commands) throws IOException {
    String said = new String(startGdb(commands).getInputStream().readAllBytes(), UTF_8);
    assertThat(said).doesNotContain("internal-error", "Remote failure", "Remote connection closed");
    return said;
  }

  /** Waits for the run to end. */
  int status() {
    return status.join();
  }

  String output() {
    status();
    return out.toString(UTF_8);
  }
}
