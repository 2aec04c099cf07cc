package dev.capvm.bench.conformance;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** One module of CPython's own tests, as run_module.py runs and reports it. */
record PythonModule(Path sources, String module) implements Trial {
  private static final String RUNNER = "run_module.py";
  private static final Pattern PASSED = Pattern.compile("^@passed (.+)$", Pattern.MULTILINE);
  private static final Pattern STARTED = Pattern.compile("^@started (\\d+) ", Pattern.MULTILINE);

  /** The library, and the tables and programs that the tests expect of a system. */
  private static final List<String> HOST_FILES =
      List.of(
          ("/usr/lib/python3.11 /etc/python3.11 /usr/lib/locale/C.utf8 /usr/share/zoneinfo"
                  + " /etc/passwd /etc/group /etc/hosts /etc/services /etc/protocols"
                  + " /etc/nsswitch.conf /bin/sh /bin/bash /usr/bin/cat /usr/bin/echo"
                  + " /usr/bin/env /usr/bin/false /usr/bin/id /usr/bin/ls /usr/bin/sleep"
                  + " /usr/bin/tar /usr/bin/tr /usr/bin/true /usr/bin/uname")
              .split(" "));

  static Yardstick yardstick(Path sources) throws IOException {
    List<Trial> modules =
        Files.readAllLines(sources.resolve("python-modules.txt")).stream()
            .filter(line -> !line.isBlank() && !line.startsWith("#"))
            .<Trial>map(module -> new PythonModule(sources, module))
            .toList();
    return new Yardstick("CPython's tests", 95, modules);
  }

  @Override
  public String name() {
    return "python/" + module;
  }

  @Override
  public Command command() {
    return from(0);
  }

  private Command from(int firstCase) {
    return new Command(
        List.of("/usr/bin/python3", RUNNER, module, Integer.toString(firstCase)),
        List.of(sources.resolve(RUNNER)),
        HOST_FILES);
  }

  @Override
  public Map<String, String> passed(String output) {
    Map<String, String> cases = new LinkedHashMap<>();
    PASSED.matcher(output).results().forEach(line -> cases.put(line.group(1), ""));
    return cases;
  }

  @Override
  public int mostTogether() {
    return 12;
  }

  @Override
  public Optional<Command> resume(String output) {
    if (output.contains("\n@finished\n")) {
      return Optional.empty();
    }
    Matcher started = STARTED.matcher(output);
    return started
        .results()
        .map(line -> Integer.parseInt(line.group(1)))
        .max(Integer::compare)
        .map(last -> from(last + 1));
  }
}
