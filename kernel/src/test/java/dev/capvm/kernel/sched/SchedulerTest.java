package dev.capvm.kernel.sched;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class SchedulerTest {
  private final CpuShare share = new CpuShare();
  private final Scheduler<String> scheduler = new Scheduler<>(new RoundRobin<>(), thread -> share);

  @Test
  void aHandOffJumpsTheQueueOnlyWhileTheSliceLasts() {
    scheduler.ready("client");
    scheduler.ready("bystander");
    scheduler.dispatch(0);
    long slice = scheduler.budget(0);

    scheduler.handOff("server");
    scheduler.remove("client");
    assertThat(scheduler.dispatch(10)).isEqualTo("server");
    assertThat(scheduler.budget(10)).isEqualTo(slice - 10);

    scheduler.handOff("client");
    scheduler.remove("server");
    assertThat(scheduler.dispatch(slice)).isEqualTo("bystander");
  }

  @Test
  void alarmsRingByTimeThenByAgeAndNeverPastTheHorizon() {
    Timers timers = new Timers(() -> 100);
    List<String> rung = new ArrayList<>();
    timers.after(7, () -> rung.add("second"));
    timers.after(5, () -> rung.add("first"));
    timers.after(7, () -> rung.add("third"));
    timers.after(Long.MAX_VALUE, () -> rung.add("never"));
    timers.cancel(timers.after(6, () -> rung.add("cancelled")));

    timers.ringDue(107);

    assertThat(rung).containsExactly("first", "second", "third");
    assertThat(timers.next()).isEqualTo(Timers.NEVER);
  }
}
