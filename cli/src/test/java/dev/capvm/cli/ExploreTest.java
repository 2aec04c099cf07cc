package dev.capvm.cli;

import static dev.capvm.cli.Cli.ROOT;
import static dev.capvm.cli.Cli.capvm;
import static dev.capvm.cli.TraceTest.GUEST;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.xml.parsers.DocumentBuilderFactory;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.w3c.dom.Element;

/** What {@code capvm explore} adds to the explorer: flags, reports and commands to reproduce. */
class ExploreTest {
  static final Path RACE = ROOT.resolve("images/race.toml");

  @TempDir Path folder;

  @Test
  void theDemosRaceIsMissedByAPlainRunAndFoundAndReproduced() throws Exception {
    assertThat(capvm("run", RACE))
        .isEqualTo(new Cli(0, "bank: the balance is 40, as it should be\n", ""));
    Cli explored = explore(RACE, "--runs", 12);
    assertThat(explored.status()).isEqualTo(1);
    assertThat(explored.out()).startsWith("bank exits with 1: ").containsOnlyOnce("reproduce:");
    Cli again = reproduce(explored);
    assertThat(again.status()).isEqualTo(1);
    assertThat(again.out()).contains("but 40 was paid in");
    assertThat(explored.out()).contains("| " + again.out());
  }

  @Test
  void aRunThatNeverEndsFailsAtAPointOfVirtualTime() throws Exception {
    Cli explored = explore(GUEST, "--runs", 200, "--fail-fast", "lost-signal");
    assertThat(explored.out()).startsWith("no end of trace-probe: ").doesNotContain("plain");
    Cli again = reproduce(explored);
    assertThat(again.status()).isEqualTo(124);
    assertThat(again.err()).contains("still running after 0.2");
  }

  @Test
  void aFailingPlainRunIsCalledSo() throws Exception {
    Cli explored = explore(Cli.PROBE, "--runs", 3, "divide");
    assertThat(explored.out())
        .startsWith("cli-probe faults (arithmetic) in main: 3 runs, the plain one included\n")
        .doesNotContain("--shuffle");
    assertThat(reproduce(explored).status()).isEqualTo(136);
  }

  @Test
  void injectionsAreCountedAndReproduced() throws Exception {
    Cli careless = explore(GUEST, "--runs", 12, "--inject", "allocations", "careless");
    assertThat(careless.out()).containsPattern(", [1-9]\\d* with an injection");
    assertThat(reproduce(careless).status()).isEqualTo(139);
  }

  @Test
  void theDebuggerRepeatsAnInjectedKillOnTheSameLineOfTheTrace() throws IOException {
    for (int seed = 0; seed < 20; seed++) {
      String trace =
          capvm("run", RACE, "--seed", seed, "--shuffle", "--inject=kills", "--trace=-").err();
      if (trace.contains("injected kill")) {
        String line = find("(\\d+  [\\d.]+  .* injected kill)", trace);
        Path script = folder.resolve("script");
        Files.writeString(script, "continue\ngoto " + find("(\\d+)", line) + "\ntrace 20\n");
        Cli debugged =
            capvm("debug", RACE, "--seed", seed, "--shuffle", "--inject=kills", "--script", script);
        assertThat(debugged.out() + debugged.err()).contains(line);
        return;
      }
    }
    throw new AssertionError("no seed injects a kill");
  }

  @Test
  void aShardDoesItsShareAndPassesIfNoneOfItFails() {
    Cli explored = explore(GUEST, "--runs", 6, "--shard", "2/3", "spin-wait");
    assertThat(explored.out()).startsWith("2 runs in ").endsWith(": none failed\n");
    assertThat(explored.status()).isZero();
  }

  @Test
  void aRecordedSwitchReplaysUnderWatchpointsAndBackwards() throws IOException {
    Path guest = ROOT.resolve("userland/target/libc-tests/races");
    String recording = find("capvm run (.*)", explore(guest, "--fail-fast", "lost_update").out());
    Path script =
        Files.writeString(
            folder.resolve("script"),
            "watch counter\ncontinue\ncontinue\nreverse-continue\nreverse-step 20\nstep 15\ndelete\ncontinue\n");
    Cli debugged = capvm("debug", recording, "--script", script);
    assertThat(debugged.out() + debugged.err())
        .contains("0x0 becomes 0x1", "still 0x1", "counter == 2")
        .doesNotContain("diverges");
  }

  @Test
  void aTimeLimitEndsEvenAnEndlessRunAndIsNoPass() {
    Cli explored = explore(Cli.PROBE, "--for", "200ms", "--max-time", 100_000, "spin");
    assertThat(explored.out()).contains("give a longer --for");
    assertThat(explored.status()).isEqualTo(124);
  }

  @Test
  void aMergeRefusesALostARepeatedAForeignOrADamagedShard() throws IOException {
    Path one = folder.resolve("1.xml");
    Path foreign = folder.resolve("2.xml");
    explore(Cli.PROBE, "--runs=2", "--shard=1/2", "--junit", one, "divide");
    explore(Cli.PROBE, "--runs=2", "--shard=2/2", "--junit", foreign, "--seed=5", "divide");
    Path cut =
        Files.writeString(folder.resolve("cut.xml"), Files.readString(one).substring(0, 900));
    Map.of(
            List.of(one), "shard 2/2: has no report",
            List.of(one, one), "is shard 1/2, and so is",
            List.of(one, foreign), "is from another exploration",
            List.of(one, cut), "is not a whole report")
        .forEach(
            (files, message) -> {
              Cli merged = capvm(Stream.concat(Stream.of("merge"), files.stream()).toArray());
              assertThat(merged.err()).contains(message);
              assertThat(merged.status()).isEqualTo(125);
            });
  }

  @Test
  void hostileNamesSurviveTheReportAndTheShell() throws Exception {
    Path report = folder.resolve("report.xml");
    Path program =
        Files.copy(GUEST, Files.createDirectory(folder.resolve("it's $a")).resolve("trace-probe"));
    for (String name : TraceTest.HOSTILE_NAMES) {
      Cli explored = explore(program, "--runs=2", "--junit", report, "--", "names", name);
      assertThat(explored.out()).doesNotContain("\033", "\u202e");
      Element suite =
          DocumentBuilderFactory.newInstance()
              .newDocumentBuilder()
              .parse(report.toFile())
              .getDocumentElement();
      assertThat(suite.getAttribute("failures"))
          .isEqualTo(suite.getAttribute("tests"))
          .isEqualTo("1");
      String command = suite.getElementsByTagName("failure").item(0).getTextContent().strip();
      assertThat(command).isEqualTo(find("reproduce: (.*)", explored.out()));
      assertThat(words(command))
          .containsExactly("run", program.toString(), "--seed", "0", "--", "names", name);
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "--runs=0",
        "--shard=0/2",
        "--shard=3/2",
        "--shard=2",
        "--shard=999/999",
        "--for=0",
        "--for=soon",
        "--inject=x"
      })
  void aSenselessFlagIsRefused(String flag) {
    Cli refused = explore(RACE, flag);
    assertThat(refused.status()).isEqualTo(125);
    assertThat(refused.err())
        .contains(flag.substring(0, flag.indexOf('=')))
        .doesNotContain("Exception");
  }

  private Cli explore(Object... args) {
    return capvm(Stream.concat(Stream.of("explore", "--save", folder), Stream.of(args)).toArray());
  }

  private static Cli reproduce(Cli explored) throws IOException {
    return capvm((Object[]) words(find("reproduce: (.*)", explored.out())));
  }

  /** The arguments that a real shell gives capvm for a command line. */
  private static String[] words(String command) throws IOException {
    Process shell = new ProcessBuilder("bash").start();
    try (var script = shell.getOutputStream()) {
      script.write(("capvm() { printf '%s\\0' \"$@\"; }\n" + command).getBytes(UTF_8));
    }
    return new String(shell.getInputStream().readAllBytes(), UTF_8).split("\0", 0);
  }

  private static String find(String pattern, String text) {
    Matcher matcher = Pattern.compile(pattern).matcher(text);
    assertThat(matcher.find()).as("%s in %s", pattern, text).isTrue();
    return matcher.group(1);
  }
}
