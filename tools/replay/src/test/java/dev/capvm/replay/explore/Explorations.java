package dev.capvm.replay.explore;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.manifest.TargetOptions;
import dev.capvm.replay.BootPlan;
import dev.capvm.replay.Run;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.replay.conditions.Injection;
import java.nio.file.Path;
import java.util.Set;

/** Explores for a test, with the recordings in its own folder. */
public record Explorations(Path folder) {
  public Report explore(BootPlan plan, int runs, Injection... injections) throws Exception {
    Conditions first = new Conditions(0, false, Set.of(injections), Conditions.UNLIMITED);
    return explore(plan.under(first), new Scope(runs, Shard.WHOLE, null, false), 1);
  }

  public Report explore(BootPlan plan, Scope scope, int threads) throws Exception {
    return new Explorer(plan, scope, new Reproduction(plan.target(), TargetOptions.NONE, folder))
        .explore(threads, (runs, failed, elapsed) -> {});
  }

  /** The first failure within so many runs, of which there must be one. */
  public Report.Group firstFailure(BootPlan plan, int runs) throws Exception {
    Report report = explore(plan, new Scope(runs, Shard.WHOLE, null, true), 1);
    assertThat(report.groups()).as(report.text()).hasSize(1);
    assertThat(report.groups().get(0).position()).as("the plain run misses it").isPositive();
    return report.groups().get(0);
  }

  /** The plan that replays a failure's recording. */
  public static BootPlan recordingOf(Report.Group group) throws Exception {
    return Run.plan(group.recording());
  }

  public static void assertPasses(Report report, int runs) {
    assertThat(report.groups()).as(report.text()).isEmpty();
    assertThat(report.runs()).isEqualTo(runs);
  }
}
