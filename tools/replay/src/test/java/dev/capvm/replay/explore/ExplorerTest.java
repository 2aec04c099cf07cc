package dev.capvm.replay.explore;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.replay.BootPlan;
import dev.capvm.replay.Run;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.replay.conditions.Injection;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ExplorerTest {
  private static final Path GUEST = Run.ROOT.resolve("userland/target/tests/trace-probe");

  @Test
  void correctSystemsPassEverySchedule(@TempDir Path folder) throws Exception {
    String mended =
        Files.readString(Run.RACE)
            .replace("\"builtin:teller\"", "\"builtin:teller\"\nargs = [\"atomic\"]");
    Path manifest = Files.writeString(folder.resolve("system.toml"), mended);
    assertPasses(explore(Run.plan(manifest), 20, Shard.WHOLE), 20);
    assertPasses(explore(Run.plan(GUEST, "spin-wait"), 20, Shard.WHOLE), 20);
  }

  @Test
  void aDeadlockIsFoundAndReproduced() throws Exception {
    BootPlan plan = Run.plan(GUEST, "locks");
    Failure failure = explore(plan, 12, Shard.WHOLE).groups().get(0).first();
    assertThat(failure.summary()).isEqualTo("deadlock of trace-probe");
    assertThat(failure.conditions().shuffle()).as("the plain run misses it").isTrue();
    assertThat(Run.of(plan.under(failure.conditions())).status()).isEqualTo(123);
  }

  @Test
  void givingUpAfterAnInjectionPassesButCrashingFails() throws Exception {
    Findings careful = explore(Run.plan(GUEST, "careful"), 12, Shard.WHOLE, Injection.ALLOCATIONS);
    assertPasses(careful, 12);
    assertThat(careful.injected()).isPositive();
    BootPlan careless = Run.plan(GUEST, "careless");
    Failure failure =
        explore(careless, 12, Shard.WHOLE, Injection.ALLOCATIONS).groups().get(0).first();
    assertThat(failure.summary()).startsWith("trace-probe faults (memory) in allocate");
    assertThat(Run.of(careless.under(failure.conditions())).status()).isEqualTo(139);
  }

  @Test
  void aFaultThatThePlainRunSurvivesIsNoFailure() throws Exception {
    assertPasses(explore(Run.plan(GUEST, "life"), 12, Shard.WHOLE, Injection.values()), 12);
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
  void shardsAddUpToTheWhole() throws Exception {
    BootPlan plan = Run.plan(Run.RACE);
    long runs = 0;
    long failed = 0;
    for (int shard = 1; shard <= 3; shard++) {
      Findings part = explore(plan, 14, new Shard(shard, 3));
      runs += part.runs();
      failed += part.failed();
    }
    assertThat(runs).isEqualTo(14);
    assertThat(explore(plan, 14, Shard.WHOLE).failed()).isPositive().isEqualTo(failed);
  }

  private static Findings explore(BootPlan plan, int runs, Shard shard, Injection... injections)
      throws Exception {
    Explorer explorer = new Explorer(plan.under(Run.shuffled(0, injections)));
    explorer.explore(runs, shard, 2, () -> {});
    return explorer.findings();
  }

  private static void assertPasses(Findings findings, int runs) {
    assertThat(findings.groups()).isEmpty();
    assertThat(findings.runs()).isEqualTo(runs);
  }
}
