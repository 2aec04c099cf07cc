package dev.capvm.bench.conformance;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.sun.security.auth.module.UnixSystem;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;

/** One side of the comparison: it puts a command into the words that run it there. */
record Runner(Function<Command, List<String>> wrapping) {
  private static final int LIFETIME_MINUTES = 20;

  private static final String SEPARATOR = "@end-of-trial";

  /** A hang that only sleeps reaches this much virtual time at once. */
  private static final String VIRTUAL_SECONDS = "1800";

  /**
   * The first namespace is root's, to bring loopback up and to hide the host's own sockets. The
   * second makes the tests an ordinary user again. Whatever they leave running ends with the shell.
   */
  private static final String ISOLATE =
      "PATH=$PATH:/usr/sbin:/sbin; ip link set lo up && mount -t tmpfs none /run &&"
          + " unshare --map-user=1000 --map-group=1000 \"$@\"; exit $?";

  static Runner capvm(Path root) {
    return new Runner(
        command -> {
          List<String> words = new ArrayList<>();
          words.addAll(List.of(root.resolve("bin/capvm").toString(), "run"));
          words.addAll(List.of(command.words().get(0), "--max-time", VIRTUAL_SECONDS));
          words.addAll(List.of("--file", "."));
          command.hostFiles().forEach(file -> words.addAll(List.of("--file", file)));
          Command.ENVIRONMENT.forEach(variable -> words.addAll(List.of("--env", variable)));
          words.add("--");
          words.addAll(command.words().subList(1, command.words().size()));
          return words;
        });
  }

  /** The host as it is, for tests that use no network and do not mind who runs them. */
  static Runner host() {
    return new Runner(command -> onHost(List.of(), command));
  }

  /** The host as an unprivileged user, with no network but loopback. */
  static Runner isolatedHost() {
    List<String> prefix = new ArrayList<>();
    if (new UnixSystem().getUid() == 0) {
      prefix.addAll(List.of("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"));
    }
    prefix.addAll(List.of("unshare", "--map-root-user", "--net", "--pid", "--mount-proc"));
    prefix.addAll(List.of("--kill-child", "sh", "-c", ISOLATE, "sh"));
    return new Runner(command -> onHost(prefix, command));
  }

  private static List<String> onHost(List<String> prefix, Command command) {
    List<String> words = new ArrayList<>(prefix);
    words.addAll(List.of("env", "-i", "--default-signal"));
    words.addAll(Command.ENVIRONMENT);
    words.addAll(command.words());
    return words;
  }

  /** Returns both streams of all the runs that the trial took. Each byte is one character. */
  String run(Trial trial) throws IOException {
    return finish(trial, run(trial.command()));
  }

  /**
   * The same for trials that need the same files. One shell starts them in turn, so that capvm
   * packages the files and translates the program only once. Any that it never reaches run alone.
   */
  List<String> runTogether(List<Trial> trials) throws IOException {
    if (trials.size() == 1) {
      return List.of(run(trials.get(0)));
    }
    StringBuilder script = new StringBuilder();
    for (Trial trial : trials) {
      trial.command().words().forEach(word -> script.append(quoted(word)).append(' '));
      script.append("; echo ").append(SEPARATOR).append('\n');
    }
    Command first = trials.get(0).command();
    List<String> hostFiles = new ArrayList<>(first.hostFiles());
    hostFiles.add(first.words().get(0));
    String[] parts =
        run(new Command(List.of("/bin/sh", "-c", script.toString()), first.inputs(), hostFiles))
            .split(SEPARATOR + "\n", -1);
    List<String> outputs = new ArrayList<>();
    for (Trial trial : trials) {
      int index = outputs.size();
      outputs.add(index < parts.length ? finish(trial, parts[index]) : run(trial));
    }
    return outputs;
  }

  private static String quoted(String word) {
    return "'" + word.replace("'", "'\\''") + "'";
  }

  private String finish(Trial trial, String firstOutput) throws IOException {
    StringBuilder all = new StringBuilder(firstOutput);
    for (Optional<Command> next = trial.resume(firstOutput); next.isPresent(); ) {
      String output = run(next.get());
      all.append(output);
      next = trial.resume(output);
    }
    return all.toString();
  }

  private String run(Command command) throws IOException {
    Path folder = Files.createTempDirectory("conformance");
    Path output = Files.createTempFile("conformance", ".log");
    try {
      for (Path input : command.inputs()) {
        tool("cp", "-R", input.toString(), folder.toString());
      }
      tool("chmod", "-R", "a+rwX", folder.toString());
      Process process =
          new ProcessBuilder(wrapping.apply(command))
              .directory(folder.toFile())
              .redirectInput(new File("/dev/null"))
              .redirectErrorStream(true)
              .redirectOutput(output.toFile())
              .start();
      String ending = await(process) ? "" : "\nStopped after " + LIFETIME_MINUTES + " minutes.\n";
      return Files.readString(output, ISO_8859_1) + ending;
    } finally {
      Files.delete(output);
      tool("chmod", "-R", "u+rwX", folder.toString());
      tool("rm", "-rf", folder.toString());
    }
  }

  private static void tool(String... words) throws IOException {
    Process process = new ProcessBuilder(words).inheritIO().start();
    if (!await(process) || process.exitValue() != 0) {
      throw new IOException(String.join(" ", words) + " failed");
    }
  }

  private static boolean await(Process process) throws IOException {
    try {
      return process.waitFor(LIFETIME_MINUTES, TimeUnit.MINUTES);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new IOException(e);
    } finally {
      process.destroyForcibly();
    }
  }
}
