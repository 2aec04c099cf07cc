package dev.capvm.replay.conditions;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;

class ShuffledQueueTest {
  @Property(seed = "1", tries = 100)
  void everyThreadRunsOnceBeforeStarvationIsSpent(
      @ForAll long seed, @ForAll @IntRange(min = 1, max = 40) int threads) {
    ShuffledQueue<Integer> queue = filled(seed, threads);
    List<Integer> ran = new ArrayList<>();
    for (long now = 0; ran.size() < threads; ) {
      Integer thread = queue.poll(now);
      if (thread == null) {
        assertThat(queue.nextRelease()).isBetween(now + 1, ShuffledQueue.STARVATION_NANOSECONDS);
        now = queue.nextRelease();
      } else {
        assertThat(queue.slice()).isPositive();
        ran.add(thread);
      }
    }
    assertThat(ran).doesNotHaveDuplicates();
    assertThat(queue.poll(Long.MAX_VALUE)).isNull();
  }

  @Property(seed = "2", tries = 100)
  void askingWhileIdleChangesNoLaterChoice(@ForAll long seed) {
    assertThat(schedule(seed, 3)).isEqualTo(schedule(seed, 0));
  }

  @Property(seed = "3", tries = 100)
  void aRemovedThreadNeverRunsThoughItWasStarving(@ForAll long seed) {
    ShuffledQueue<Integer> queue = filled(seed, 30);
    while (queue.poll(0) != null) {}
    for (int thread = 0; thread < 30; thread++) {
      queue.remove(thread);
    }
    assertThat(queue.poll(Long.MAX_VALUE)).isNull();
  }

  private static List<Long> schedule(long seed, int idlePolls) {
    ShuffledQueue<Integer> queue = filled(seed, 3);
    List<Long> choices = new ArrayList<>();
    for (long now = 0; now < 50_000_000; now += 1_000_000) {
      List<Integer> ran = new ArrayList<>();
      for (Integer thread; (thread = queue.poll(now)) != null; ) {
        ran.add(thread);
        choices.addAll(List.of((long) thread, queue.slice()));
      }
      for (int i = 0; i < idlePolls; i++) {
        assertThat(queue.poll(now)).isNull();
        queue.slice();
      }
      ran.forEach(queue::add);
    }
    return choices;
  }

  private static ShuffledQueue<Integer> filled(long seed, int threads) {
    ShuffledQueue<Integer> queue = new ShuffledQueue<>(seed, thread -> thread);
    for (int thread = 0; thread < threads; thread++) {
      queue.add(thread);
    }
    return queue;
  }
}
