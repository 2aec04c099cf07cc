package dev.capvm.replay.explore;

import static dev.capvm.replay.explore.Explorations.assertPasses;
import static dev.capvm.replay.explore.Explorations.recordingOf;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.replay.BootPlan;
import dev.capvm.replay.Run;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.replay.conditions.Decision;
import dev.capvm.replay.conditions.Injection;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ExplorerTest {
  private static final Path GUEST = Run.ROOT.resolve("userland/target/tests/trace-probe");

  @TempDir Path folder;
  private Explorations explorations;

  @BeforeEach
  void useTheFolder() {
    explorations = new Explorations(folder);
  }

  @Test
  void correctSystemsPassEverySchedule() throws Exception {
    String mended =
        Files.readString(Run.RACE)
            .replace("\"builtin:teller\"", "\"builtin:teller\"\nargs = [\"atomic\"]");
    Path manifest = Files.writeString(folder.resolve("system.toml"), mended);
    assertPasses(explorations.explore(Run.plan(manifest), 200), 200);
    assertPasses(explorations.explore(Run.plan(GUEST, "spin-wait"), 50), 50);
  }

  @Test
  void aDeadlockIsFoundAndReproduced() throws Exception {
    Report.Group group = explorations.firstFailure(Run.plan(GUEST, "locks"), 200);
    assertThat(group.summary()).isEqualTo("deadlock of trace-probe");
    assertThat(Run.of(recordingOf(group)).status()).isEqualTo(123);
  }

  @Test
  void givingUpAfterAnInjectionPassesButCrashingFails() throws Exception {
    Report careful = explorations.explore(Run.plan(GUEST, "careful"), 12, Injection.ALLOCATIONS);
    assertPasses(careful, 12);
    assertThat(careful.injected()).isPositive();
    Report.Group group =
        explorations.explore(Run.plan(GUEST, "careless"), 12, Injection.values()).groups().get(0);
    assertThat(group.summary()).startsWith("trace-probe faults (memory) in allocate");
    assertThat(group.explanation()).startsWith("trace-probe is refused memory at ");
    assertThat(recordingOf(group).conditions().decisions())
        .singleElement()
        .isInstanceOf(Decision.FailedAllocation.class);
    assertThat(Run.of(recordingOf(group)).status()).isEqualTo(139);
  }

  @Test
  void aFaultThatThePlainRunSurvivesIsNoFailure() throws Exception {
    assertPasses(explorations.explore(Run.plan(GUEST, "life"), 30, Injection.values()), 30);
  }

  @Test
  void initIsSparedEveryInjection() throws Exception {
    BootPlan plan = Run.plan(Run.RACE);
    StringBuilder traces = new StringBuilder();
    for (int seed = 0; seed < 12; seed++) {
      Conditions conditions =
          new Conditions(seed, false, Set.of(Injection.values()), Conditions.UNLIMITED);
      traces.append(Run.of(plan.under(conditions)).trace());
    }
    assertThat(traces.toString().lines().filter(line -> line.contains("injected")))
        .isNotEmpty()
        .noneMatch(line -> line.contains("init[1]"));
  }

  @Test
  void neitherCoresNorShardsChangeTheReport() throws Exception {
    BootPlan plan = Run.plan(Run.RACE);
    List<Path> files = new ArrayList<>();
    for (int shard = 3; shard > 0; shard--) {
      Path file = folder.resolve(shard + ".xml");
      try (OutputStream out = Files.newOutputStream(file)) {
        JunitReport.write(
            out,
            explorations.explore(plan, new Scope(50, new Shard(shard, 3), null, false), shard));
      }
      files.add(file);
    }
    Report whole = explorations.explore(plan, 50);
    assertThat(whole.failed()).isPositive();
    assertThat(ReportMerger.merge(files))
        .usingRecursiveComparison()
        .ignoringFields("elapsed", "groups.recording")
        .isEqualTo(whole);
  }
}
