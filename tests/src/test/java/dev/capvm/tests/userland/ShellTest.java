package dev.capvm.tests.userland;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.api.Event;
import dev.capvm.api.Result;
import dev.capvm.tests.Cli;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ShellTest {
  private static final Path IMAGE = Cli.ROOT.resolve("images/shell.toml");

  @Test
  void theTourInTheManualIsReal() throws IOException {
    String tour =
        Pattern.compile("(?s)```\n(cap> .*?)```")
            .matcher(Files.readString(Cli.ROOT.resolve("docs/shell.md")))
            .results()
            .map(block -> block.group(1))
            .collect(joining());
    String typed =
        tour.lines()
            .filter(line -> line.startsWith("cap> "))
            .map(line -> line.substring("cap> ".length()) + "\n")
            .collect(joining());
    Cli run = Cli.run(Cli.command("run", IMAGE, "--", "--echo").redirectErrorStream(true), typed);

    assertThat(run.status()).isZero();
    assertThat(run.out()).contains("revoke").isEqualTo(tour);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          cpas                       | did you mean "caps"?
          ls                         | did you mean "programs"?
          frobnicate                 | "help" lists them
          run helo                   | did you mean "hello"?
          run hello consle           | did you mean "console"?
          run put store a b          | arguments go after --
          run hello console console  | "console" is named twice
          run hello =console         | name has 1 to 47 bytes
          run /bin/none console      | no packaged file is named "/bin/none"
          run hello -- "a            | the closing " is missing
          kill                       | usage: kill JOB
          kill 7                     | no job "7"
          sleep 99999999999          | is not a number of milliseconds
          run hello;kill 1           | job 1 has already ended
          spawn spin;revoke 1 store  | job 1 was not given "store"
          spawn spin memory;revoke spin memory | is the job's own
          """)
  void aMistakeGetsAHintAndFailsTheScript(String lines, String hint) {
    Result result = shell(lines.replace(';', '\n'));
    assertThat(result.stderr()).contains(hint);
    assertThat(result.status()).isEqualTo(1);
  }

  @Test
  void revocationReachesWhatAJobPassedOn() {
    // Both shells read the input, so each line is repeated. Only one of them can carry it out.
    Result result =
        shell(
            "spawn shell console spawner manager timer lent=store\n"
                + "spawn watch console timer store=lent -- key\n".repeat(4)
                + "revoke shell lent\n".repeat(4));
    assertThat(result.stderr()).contains("watch: calling the store gives disconnected");
  }

  @Test
  void aNestedShellCanLendOnlyWhatItWasLent() {
    Result result = shell("run shell console spawner manager\nrun holds console timer\n");
    assertThat(result.stderr()).contains("no capability \"timer\"");
    assertThat(result.stdout()).doesNotContain("holds:");
  }

  @Test
  void neitherEndedJobsNorFailedSpawnsUseUpTheShellsSlots() {
    // Each line takes at least 16 of the 4,096 slots while it runs.
    String caps =
        "abcdefghijklmnop".chars().mapToObj(" %c=timer"::formatted).collect(joining()) + "\n";
    Result result =
        shell(("run hello" + caps + "run /none" + caps).repeat(260) + "run holds console\n");
    assertThat(result.stdout()).endsWith("holds: console\n[261] holds exited with 0\n");
  }

  @Test
  void limitsAreRefusedAndTheShellGoesOn() {
    Result result =
        shell(
            "x".repeat(5000)
                + "\nrun hello --"
                + " a".repeat(64)
                + "\n"
                + "spawn watch console timer store -- key\n".repeat(33)
                + "kill 32\r\nrun hello console");
    assertThat(result.stderr())
        .contains("at most 1024 bytes", "at most 64 words", "32 jobs are running");
    assertThat(result.stdout()).contains("[33] hello exited with 0");
    assertThat(result.status()).isZero();
  }

  @Test
  void randomCommandsNeverCrashItOrReachTheTerminalAsCodes() {
    List<String> commands = List.of("spawn", "kill", "revoke", "jobs", "caps", "'", "\033[A", "");
    List<String> words = List.of("hello", "put", "watch", "store", "timer", "--", "=", "1", "''");
    Random random = new Random(1);
    StringBuilder script = new StringBuilder();
    for (int line = 0; line < 400; line++) {
      script.append(commands.get(random.nextInt(commands.size())));
      random
          .ints(random.nextInt(5), 0, words.size())
          .forEach(i -> script.append(" " + words.get(i)));
      script.append('\n');
    }
    Result result = shell(script + "help\n");
    assertThat(result.events(Event.Fault.class)).isEmpty();
    assertThat(result.stderr()).doesNotContain("\033");
    assertThat(result.status()).isZero();
  }

  private static Result shell(String input) {
    return Capvm.of(IMAGE).recordCalls(false).input(input).run();
  }
}
