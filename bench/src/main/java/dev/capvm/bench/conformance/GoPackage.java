package dev.capvm.bench.conformance;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;

/** The tests of one package of Go's standard library, as {@code go test -c} builds them. */
final class GoPackage implements Trial {
  private static final String GO = "/usr/bin/go";

  /** Subtests have a slash in their names, and their results are indented. */
  private static final Pattern PASSED = Pattern.compile("^--- PASS: (\\w+) ", Pattern.MULTILINE);

  private static final Pattern ENDED = Pattern.compile("^--- \\w+: (\\w+) ", Pattern.MULTILINE);
  private static final Pattern RUNNING =
      Pattern.compile("^=== (?:RUN|CONT) +(\\w+)", Pattern.MULTILINE);
  private static final Pattern FINISHED = Pattern.compile("^(PASS|FAIL)$", Pattern.MULTILINE);

  /** The tables and programs that the tests expect of a system. */
  private static final List<String> HOST_FILES =
      List.of(
          ("/usr/share/zoneinfo /etc/passwd /etc/group /etc/hosts /etc/services /etc/protocols"
                  + " /etc/nsswitch.conf /bin/sh /bin/bash /bin/cat /bin/echo /bin/pwd /bin/sleep"
                  + " /usr/bin/env /usr/bin/nohup /usr/bin/true")
              .split(" "));

  private final String path;
  private final Path binary;

  /** The cases that the run in progress was asked for. */
  private final List<String> left = new ArrayList<>();

  private GoPackage(String path, Path binaries) {
    this.path = path;
    binary = binaries.resolve(path.replace('/', '_') + ".test");
  }

  static Yardstick yardstick(Path sources, Path binaries) throws IOException {
    List<Trial> packages =
        Files.readAllLines(sources.resolve("go-packages.txt")).stream()
            .filter(line -> !line.isBlank() && !line.startsWith("#"))
            .<Trial>map(path -> new GoPackage(path, binaries))
            .toList();
    return new Yardstick("Go's standard library", 95, packages);
  }

  @Override
  public String name() {
    return "go/" + path;
  }

  @Override
  public Command command() throws IOException {
    if (!Files.exists(binary)) {
      build();
    }
    left.clear();
    left.addAll(output(binary.toString(), "-test.list=^(Test|Example|Fuzz)").lines().toList());
    return running(".");
  }

  private void build() throws IOException {
    Files.createDirectories(binary.getParent());
    Path partial = Path.of(binary + ".new");
    // Debian leaves out the archive of time zones that the tests of time read, so they embed it.
    String tags = path.equals("time") ? "-tags=timetzdata" : "-tags=";
    output("env", "CGO_ENABLED=0", GO, "test", "-c", "-vet=off", tags, "-o=" + partial, path);
    Files.move(partial, binary, StandardCopyOption.ATOMIC_MOVE);
  }

  /** The tests expect to start among their package's sources, and read those of its neighbours. */
  private Command running(String cases) throws IOException {
    Path sources = Path.of(output(GO, "env", "GOROOT").strip(), "src").toRealPath();
    List<String> hostFiles = new ArrayList<>(HOST_FILES);
    hostFiles.add(sources.resolve(Path.of(path).getName(0)).toString());
    hostFiles.add(sources.resolve("testdata").toString());
    String script =
        "tests=$PWD/%s; cd %s && exec $tests -test.short -test.v -test.timeout=10m -test.run='%s'"
            .formatted(binary.getFileName(), sources.resolve(path), cases);
    return new Command(List.of("/bin/sh", "-c", script), List.of(binary), hostFiles);
  }

  @Override
  public Map<String, String> passed(String output) {
    Map<String, String> cases = new LinkedHashMap<>();
    names(PASSED, output).forEach(name -> cases.put(name, ""));
    return cases;
  }

  /** A panic ends the process. It is put down to the case that ran last, which is left out. */
  @Override
  public Optional<Command> resume(String output) throws IOException {
    List<String> running = names(RUNNING, output);
    if (FINISHED.matcher(output).find() || running.isEmpty()) {
      return Optional.empty();
    }
    boolean advanced = left.remove(running.get(running.size() - 1));
    advanced |= left.removeAll(names(ENDED, output));
    return advanced && !left.isEmpty()
        ? Optional.of(running("^(" + String.join("|", left) + ")$"))
        : Optional.empty();
  }

  private static List<String> names(Pattern pattern, String output) {
    return pattern.matcher(output).results().map(line -> line.group(1)).toList();
  }

  private static String output(String... words) throws IOException {
    Process process =
        new ProcessBuilder(words).redirectError(ProcessBuilder.Redirect.INHERIT).start();
    String output = new String(process.getInputStream().readAllBytes(), UTF_8);
    if (process.onExit().join().exitValue() != 0) {
      throw new IOException(String.join(" ", words) + " failed");
    }
    return output;
  }
}
