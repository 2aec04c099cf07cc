package dev.capvm.cli;

import static dev.capvm.cli.Cli.capvm;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What a crash leaves behind: the report, the output, a dump, and a core for GDB. */
class CrashTest {
  private static final Path SOURCE =
      Cli.ROOT.resolve("cli/src/test/resources/dev/capvm/cli/crashes.c");
  private static final Path CC = Cli.ROOT.resolve("userland/target/sdk/bin/cc");

  @TempDir static Path folder;
  private static Path program;
  private static Path dump;

  @BeforeAll
  static void buildTheUsualProgram() throws Exception {
    program = folder.resolve("crashes");
    dump = folder.resolve("crash.dump");
    host(CC, "-g", "-O2", SOURCE, "-o", program);
  }

  private static String host(Object... words) throws Exception {
    List<String> command = Stream.of(words).flatMap(CrashTest::split).toList();
    Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
    String said = new String(process.getInputStream().readAllBytes(), UTF_8);
    assertThat(process.waitFor()).as(said).isZero();
    return said;
  }

  private static Stream<String> split(Object word) {
    return word instanceof String text
        ? Stream.of(text.split(" ", -1))
        : Stream.of(word.toString());
  }

  /** The lines of the source that end in some comments. */
  private static List<String> marked(String... comments) throws IOException {
    List<String> source = Files.readAllLines(SOURCE);
    List<String> places = new ArrayList<>();
    for (String comment : comments) {
      IntStream.range(0, source.size())
          .filter(i -> source.get(i).endsWith("// " + comment))
          .forEach(i -> places.add("crashes.c:" + (i + 1)));
    }
    assertThat(places).hasSameSizeAs(comments);
    return places;
  }

  /** The lines of the source that the frames of a backtrace name. */
  private static List<String> places(String text) {
    return Pattern.compile("(?m)^ *#\\d.*(crashes\\.c:\\d+)")
        .matcher(text)
        .results()
        .map(match -> match.group(1))
        .toList();
  }

  @ParameterizedTest
  @CsvSource({
    "gcc, -O0, signal, store;leaf;aligned;handler;signalled;main signal",
    "gcc, -O2 -gz -gdwarf64, signal, store;leaf;aligned;handler;signalled;main signal",
    "gcc, -O2 -gdwarf-4 -gz=zlib-gnu -static-pie, libc, in_libc;main libc",
    "gcc, -O1 -fno-asynchronous-unwind-tables, assert, asserts;main assert",
    "gcc, '-O0 -Wl,--compress-debug-sections=zstd', handled, on_fault;in_libc;main libc",
    "clang, -O1 -gdwarf-5 -fno-optimize-sibling-calls, signal, store;leaf;aligned;handler;signalled;main signal",
    "clang, -O2 -gdwarf-4 -gdwarf64, signal, store;leaf;aligned;handler;signalled;main signal",
  })
  void theReportADumpACoreAndALiveGdbAllLeadBackToMain(
      String cc, String flags, String way, String lines) throws Exception {
    Path built = folder.resolve("variant");
    Path core = folder.resolve("core");
    if (cc.equals("clang")) {
      Path object = folder.resolve("variant.o");
      host(
          "clang -c -g -nostdlibinc -isystem /usr/include/x86_64-linux-musl",
          flags,
          "-isystem",
          CC.resolveSibling("../include"),
          SOURCE,
          "-o",
          object);
      host(CC, object, "-o", built);
    } else {
      host(CC, "-g", flags, SOURCE, "-o", built);
    }
    List<String> expected = marked(lines.split(";", -1));

    GdbSession live =
        GdbSession.of("continue; backtrace; continue", built, "--dump", dump, "--", way);
    Cli run = live.run();
    capvm("inspect", dump, "core", "variant", "-o", core);
    String gdb = host("gdb -nx -batch -ex backtrace", built, core);

    assertThat(run.out() + run.err()).containsSubsequence("one\ntwo\n", "three", " died: ");
    assertThat(places(run.err())).as(run.err()).isEqualTo(expected);
    assertThat(places(capvm("inspect", dump, "backtrace").out())).isEqualTo(expected);
    for (String said : List.of(gdb, live.said())) {
      assertThat(places(said.substring(said.lastIndexOf("#0 ")))).as(said).isEqualTo(expected);
      assertThat(said).doesNotContain("??").contains(run.status() == 134 ? "SIGABRT" : "SIGSEGV");
    }
  }

  @Test
  void theConsoleStopsAtAnAbortInBothDirectionsUntilCatchpointZeroIsDeleted() throws IOException {
    String commands = "continue; continue; reverse-continue; goto start; delete 0; continue";
    Path script = Files.writeString(folder.resolve("script"), commands.replace("; ", "\n"));

    String[] said =
        capvm("debug", program, "--script", script, "assert").err().split("\\(capvm\\) ", -1);

    assertThat(List.of(said[1], said[3]))
        .allSatisfy(
            stop -> {
              assertThat(stop).contains("catchpoint 0: crashes (pid 3) aborts");
              assertThat(places(stop)).isEqualTo(marked("asserts", "main assert"));
            });
    assertThat(List.of(said[2], said[6]))
        .allSatisfy(end -> assertThat(end).contains("status 134").doesNotContain("catchpoint"));
  }

  @Test
  void anAbortIsReportedFromWhereItWasCalledAndAnExitWithItsStatusIsNot() {
    Cli aborted = capvm("run", program, "--", "assert");
    Cli exited = capvm("run", program, "--", "exit");

    assertThat(aborted.err()).containsPattern("died: abort\n  #0  0x\\w+ abort\\+");
    assertThat(exited.err()).isEmpty();
    assertThat(List.of(aborted.status(), exited.status())).containsOnly(134);
  }

  @Test
  void aProgramWithoutSymbolsStillGetsItsFramesAndItsOutput() throws Exception {
    Path stripped = folder.resolve("stripped");
    host("strip", program, "-o", stripped);

    Cli run = capvm("run", stripped, "--", "assert");

    assertThat(run.out()).isEqualTo("one\ntwo\n");
    assertThat(run.err()).contains("three\nstripped (pid");
    assertThat(run.err()).containsPattern("died: abort(\n  #\\d+ +0x\\w+){8}");
  }

  @Test
  void outputThatWasNotMeantForTheConsoleStaysOffIt() {
    assertThat(capvm("run", program, "--", "closed").err()).startsWith("crashes (pid 3) died");
  }

  @Test
  void endlessRecursionGetsAShortReportThatReachesMain() throws IOException {
    String report = capvm("run", program, "--", "recurse").err();

    assertThat(report.lines()).hasSizeLessThan(24);
    assertThat(report).contains("many more frames").endsWith(marked("main recurse").get(0) + "\n");
  }

  @Test
  void debugInformationThatCannotBeReadIsMentioned() throws Exception {
    Path packed = folder.resolve("packed");
    Path junk = Files.writeString(folder.resolve("junk"), "not a line table");
    host("objcopy --update-section", ".debug_line=" + junk, program, packed);

    assertThat(capvm("run", packed, "--", "libc").err())
        .contains(" main+", "some debug information is unread: .debug_line is damaged");
  }

  @ParameterizedTest
  @CsvSource({
    "exit:crashes, exit, at the exit of crashes (pid 3)",
    "quota, quota, at a refusal to crashes (pid 3): the",
    "quota:fs, quota, at halt",
    "'crash,quota', assert, at an abort",
    "crash, exit, at halt",
  })
  void aDumpIsTakenAtTheMomentThatWasAskedFor(String when, String way, String occasion) {
    Cli run = capvm("run", program, "--dump", dump, "--dump-on", when, "--", way);

    assertThat(run.err()).contains("crash.dump " + occasion);
    assertThat(capvm("inspect", dump, "backtrace", "--json").out().contains("crashes.c"))
        .isEqualTo(!occasion.equals("at halt") && !way.equals("exit"));
  }

  @Test
  void aMomentNeedsADumpAndAKnownName() {
    assertThat(capvm("run", program, "--dump-on", "exit").err()).contains("add --dump FILE");
    assertThat(capvm("run", program, "--dump", dump, "--dump-on", "never").err())
        .contains("is not crash, exit or quota");
  }

  @Test
  void theReportFollowsTheChainOfCallersThatWereWaiting() throws Exception {
    Path chain = SOURCE.resolveSibling("chain");
    Path manifest = Files.copy(chain.resolve("system.toml"), folder.resolve("system.toml"));
    Path schema = Files.copy(chain.resolve("bank.capnp"), folder.resolve("bank.capnp"));
    assertThat(capvm("schema", schema, "-o", folder).status()).isZero();
    host(CC, "-g -O1 -I", folder, chain.resolve("bank.c"), "-o", folder.resolve("bank"));

    assertThat(capvm("run", manifest).err())
        .containsSubsequence(
            "vault (pid 2) died: abort",
            " at bank.c:10\n",
            "  while serving Bank.pay for branch (pid 3), at bank.c:11\n",
            "  while serving Bank.pay for client (pid 4), at bank.c:17\n");
  }
}
