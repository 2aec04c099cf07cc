package dev.capvm.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** A running command. One that hangs is killed, so no read waits for ever. */
final class ChildProcess implements AutoCloseable {
  private static final int LIFETIME_MINUTES = 15;
  private static final int EXIT_SECONDS = 60;
  private static final String ANSWER = "= ";

  private final List<String> command;
  private final Process process;
  private final BufferedReader output;
  private final StringBuilder chatter = new StringBuilder();

  ChildProcess(List<String> command) throws IOException {
    this.command = command;
    process = new ProcessBuilder(command).redirectErrorStream(true).start();
    output = process.inputReader(UTF_8);
    var unused =
        process
            .onExit()
            .orTimeout(LIFETIME_MINUTES, TimeUnit.MINUTES)
            .exceptionally(timeout -> process.destroyForcibly());
  }

  /** Starts a program that speaks as userland/bench/shared/driver.h says, and waits for it. */
  static ChildProcess ready(List<String> command) throws IOException {
    ChildProcess child = new ChildProcess(command);
    child.answer();
    return child;
  }

  /** Has some work done, and returns its checksum. */
  long ask(String request) throws IOException {
    tell(request);
    return answer();
  }

  void tell(String line) throws IOException {
    process.getOutputStream().write((line + "\n").getBytes(UTF_8));
    process.getOutputStream().flush();
  }

  /** Returns the output up to the end of the first line that has some text. */
  String readUntil(String text) throws IOException {
    StringBuilder read = new StringBuilder();
    for (String line = output.readLine(); line != null; line = output.readLine()) {
      read.append(line).append('\n');
      if (line.contains(text)) {
        return read.toString();
      }
    }
    chatter.append(read);
    throw failure("ended without saying " + text);
  }

  long answer() throws IOException {
    for (String line = output.readLine(); line != null; line = output.readLine()) {
      if (line.startsWith(ANSWER)) {
        return Long.parseUnsignedLong(line.substring(ANSWER.length()));
      }
      chatter.append(line).append('\n');
    }
    throw failure("ended without an answer");
  }

  /** Waits for a successful end, and returns all output that was not taken as an answer. */
  String finish() throws IOException {
    return finish(0);
  }

  /** The same for a command that must end with another status. */
  String finish(int status) throws IOException {
    process.getOutputStream().close();
    output.lines().forEach(line -> chatter.append(line).append('\n'));
    awaitExit();
    if (process.exitValue() != status) {
      throw failure("exited with " + process.exitValue());
    }
    return chatter.toString();
  }

  /** The launcher replaces itself with Java, so this is all the memory that capvm has. */
  long residentBytes() throws IOException {
    for (String line : Files.readAllLines(Path.of("/proc/" + process.pid() + "/status"))) {
      if (line.startsWith("VmRSS:")) {
        return 1024 * Long.parseLong(line.replaceAll("\\D", ""));
      }
    }
    throw failure("has ended");
  }

  /** Asks the program to end, rather than killing it, so that a profiler can write its file. */
  void dismiss() throws IOException {
    process.getOutputStream().write('\n');
    finish();
  }

  @Override
  public void close() throws IOException {
    process.destroyForcibly();
    awaitExit();
  }

  private void awaitExit() throws IOException {
    try {
      if (!process.waitFor(EXIT_SECONDS, TimeUnit.SECONDS)) {
        throw failure("does not end");
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new IOException(e);
    }
  }

  private BenchException failure(String what) {
    return new BenchException((String.join(" ", command) + " " + what + "\n" + chatter).strip());
  }
}
