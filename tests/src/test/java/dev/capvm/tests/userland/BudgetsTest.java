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
  void oneServiceCanUseAllTheMemoryThatTheOthersLeaveAndTheyKeepTheirShares() throws IOException {
    Files.writeString(
        folder.resolve("take.c"),
        """
        #include <capvm/capvm.h>
        int main(int argc, char **argv) {
          cap_id memory = cap_need("memory", 0), timer = cap_need("timer", 0);
          int taken = 0;
          if (argv[0][0] != 'h') Timer_sleep(timer, 50000000);
          while (VirtualMemory_map(memory, 0, 1 << 18, 3, NULL) == CAP_OK) taken++;
          cap_printf("%d\\n", taken * 256);
          Timer_sleep(timer, 100000000);
          return 0;
        }
        """);
    Cli cc = Cli.capvm("cc", "-o", folder.resolve("take"), folder.resolve("take.c"));
    assertThat(cc.status()).as(cc.err()).isZero();
    StringBuilder manifest = new StringBuilder();
    for (String name : List.of("hog", "other")) {
      manifest.append(
          """
          [[service]]
          name = '%s'
          binary = 'take'
          caps.console = 'kernel:console'
          caps.timer = 'kernel:timer'
          caps.memory = 'kernel:memory'
          caps.control = 'kernel:control'
          """
              .formatted(name));
    }
    Result result = Capvm.of(Files.writeString(folder.resolve("system.toml"), manifest)).run();

    assertThat(result.stderr()).isEmpty();
    List<Integer> kibibytes = result.stdout().lines().map(Integer::valueOf).toList();
    // Of the machine's 1 GiB and a share of 16 MiB, a program's stack and image take about ten.
    assertThat(kibibytes.get(0)).isBetween(1008 << 10, 1024 << 10);
    assertThat(kibibytes.get(1)).isGreaterThanOrEqualTo(4 << 10);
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
