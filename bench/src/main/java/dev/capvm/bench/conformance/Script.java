package dev.capvm.bench.conformance;

import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * A bash script that must print what it prints on the host. Each of its steps is a case: {@code
 * @step NAME}, its output, and {@code @status N}.
 */
record Script(Path sources, String script, List<String> hostFiles) implements Trial {
  private static final Pattern STEP =
      Pattern.compile("^@step ([^\n]+)\n(.*?)^@status (\\d+)$", Pattern.MULTILINE | Pattern.DOTALL);

  private static final String TOOLS =
      "basename cat chmod comm cp cut date dd diff dirname env find grep gzip head join ln ls"
          + " md5sum mkdir mkfifo mktemp mv od paste readlink rm rmdir sed seq sha256sum sleep"
          + " sort split sqlite3 stat tac tail tar tee timeout touch tr truncate uniq wc xargs yes";

  private static final String COMPILER =
      "/usr/bin/gcc /usr/bin/as /usr/bin/ld /usr/bin/mkdir /usr/bin/sha256sum"
          + " /usr/lib/gcc/x86_64-linux-gnu /usr/include/stdio.h /usr/include/stdc-predef.h"
          + " /usr/include/features.h /usr/include/features-time64.h /usr/include/x86_64-linux-gnu";

  /** What the linker reads in /usr/lib/x86_64-linux-gnu. */
  private static final String LINKED =
      "Scrt1.o crti.o crtn.o libc.so libc.so.6 libc_nonshared.a libgcc_s.so.1";

  static Yardstick yardstick(Path sources) {
    List<String> tools = files("/bin/sh /usr/lib/locale/C.utf8", "/usr/bin/", TOOLS);
    List<String> compiler = files(COMPILER, "/usr/lib/x86_64-linux-gnu/", LINKED);
    return new Yardstick(
        "Scripts",
        100,
        List.of(new Script(sources, "pipelines", tools), new Script(sources, "gcc", compiler)));
  }

  private static List<String> files(String paths, String folder, String names) {
    return Stream.concat(
            Stream.of(paths.split(" ")), Stream.of(names.split(" ")).map(name -> folder + name))
        .toList();
  }

  @Override
  public String name() {
    return "script/" + script;
  }

  @Override
  public Command command() {
    return new Command(
        List.of("/bin/bash", script + ".sh"),
        Stream.of(script + ".sh", "steps.sh").map(sources::resolve).toList(),
        hostFiles);
  }

  @Override
  public Map<String, String> passed(String output) {
    Map<String, String> steps = new LinkedHashMap<>();
    STEP.matcher(output)
        .results()
        .filter(step -> step.group(3).equals("0"))
        .forEach(step -> steps.put(step.group(1), step.group(2)));
    return steps;
  }
}
