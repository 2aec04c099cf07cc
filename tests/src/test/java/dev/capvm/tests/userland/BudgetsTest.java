package dev.capvm.tests.userland;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.api.Event;
import dev.capvm.api.Result;
import dev.capvm.tests.Cli;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What a manifest's budgets promise, against {@code userland/tests/glutton.c}. */
class BudgetsTest {
  /** Its children outlive it, so that kind comes last. */
  private static final List<String> KINDS =
      List.of(
          "slots",
          "endpoints",
          "notifications",
          "objects",
          "shared",
          "chains",
          "areas",
          "jobs",
          "waits",
          "messages",
          "threads",
          "handles",
          "children");

  private static final String COUNTS =
      "slots = 500000, queued_messages = 100000, outstanding_calls = 100000, descendants = 50000";

  @TempDir private Path folder;

  @Test
  void everyKindOfObjectStopsAtItsQuotaWithinTheStatedHeap() throws IOException {
    Path manifest = write(glutton(KINDS, COUNTS + ", kernel_memory = '32MiB'"));
    Matcher bound =
        Pattern.compile("at most (\\d+) MiB").matcher(Cli.capvm("check", manifest).err());
    assertThat(bound.find()).isTrue();
    int heap = Integer.parseInt(bound.group(1));
    assertThat(heap).isLessThan(100);

    Cli run = runWithHeap(manifest, heap);

    assertThat(run.out().lines())
        .as(run.err())
        .containsExactlyElementsOf(
            KINDS.stream().map(kind -> kind + ": the quota on kernel memory is reached").toList());
    assertThat(run.status()).isZero();
  }

  @Test
  void runningOutOfHeapGivesAMessageAndNoStackTrace() throws IOException {
    Cli run = runWithHeap(write(glutton(List.of("messages"), COUNTS)), 64);
    assertThat(run.err()).startsWith("capvm: Java is out of memory\n").hasLineCount(2);
    assertThat(run.status()).isEqualTo(125);
  }

  @Test
  void whatAnInstanceLeavesBehindCountsAgainstTheNext() throws IOException {
    String service = glutton(List.of("children"), "descendants = 5");
    Result result = Capvm.of(write(service + "restart = 'always'\nrestart_budget = 1\n")).run();
    // The first leaves four children, so the second has room only for its fork.
    assertThat(result.stdout().lines()).hasSize(2);
    assertThat(result.events(Event.Spawn.class))
        .filteredOn(spawn -> spawn.process().equals("/bin/glutton"))
        .hasSize(4);
  }

  @Test
  void initHandsOnTheLimitsOfTheManifest() throws IOException {
    String limited =
        glutton(List.of("slots"), "slots = 64")
            .replace(
                "'kernel:spawner'", "{ from = 'kernel:spawner', programs = ['/bin/glutton'] }");
    assertThat(Capvm.of(write(limited)).run().stderr()).contains("a limited spawner cannot fork");
    String pinned =
        glutton(List.of("slots"), "slots = 64")
            .replace("'kernel:timer'", "{ from = 'kernel:timer', delegable = false }");
    assertThat(Capvm.of(write(pinned)).run().stdout()).startsWith("slots: no capability has id");
  }

  private static String glutton(List<String> kinds, String quota) {
    return """
    [[service]]
    name = 'glutton'
    binary = '%s'
    args = ['%s']
    quota = { %s }
    caps.console = 'kernel:console'
    caps.timer = 'kernel:timer'
    caps.memory = 'kernel:memory'
    caps.frames = 'kernel:frames'
    caps.manager = 'kernel:manager'
    caps.control = 'kernel:control'
    caps.spawner = 'kernel:spawner'
    caps.job = 'kernel:job'
    """
        .formatted(
            Cli.ROOT.resolve("userland/target/tests/glutton"), String.join("', '", kinds), quota);
  }

  private Path write(String services) throws IOException {
    return Files.writeString(
        folder.resolve("system.toml"), "[system]\nmemory = '8GiB'\n" + services);
  }

  private static Cli runWithHeap(Path manifest, int mebibytes) {
    ProcessBuilder command = Cli.command("run", manifest);
    command.environment().put("CAPVM_JAVA_OPTS", "-Xmx" + mebibytes + "m");
    return Cli.run(command, "");
  }
}
