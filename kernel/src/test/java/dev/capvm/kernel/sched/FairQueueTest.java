package dev.capvm.kernel.sched;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.capvm.kernel.testing.Fuzzing;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;

/** The queue under its scheduler, with threads that use all the time that they are given. */
class FairQueueTest {
  private static final long MILLISECOND = 1_000_000;

  private static final class Spinner {
    final CpuShare share;
    int turns;

    Spinner(CpuShare share) {
      this.share = share;
    }
  }

  private static final class Machine {
    final CpuShare root = new CpuShare();
    final FairQueue<Spinner> queue = new FairQueue<>(this::shareOf);
    final Scheduler<Spinner> scheduler = new Scheduler<>(queue, this::shareOf);
    long now;

    /** Counts the work done, as each operation on a thread begins by asking for its share. */
    long lookUps;

    private CpuShare shareOf(Spinner thread) {
      lookUps++;
      return thread.share;
    }

    /** Gives a job some threads, in a leaf of their own as the kernel does. */
    List<Spinner> start(CpuShare job, int count) {
      CpuShare leaf = job.child(0, 0, 0);
      List<Spinner> threads = new ArrayList<>();
      for (int i = 0; i < count; i++) {
        threads.add(new Spinner(leaf));
      }
      threads.forEach(scheduler::ready);
      return threads;
    }

    void runUntil(long end) {
      while (now < end) {
        Spinner thread = scheduler.dispatch(now);
        if (thread == null) {
          now = Math.min(end, scheduler.nextRelease());
        } else {
          thread.turns++;
          now += scheduler.budget(now);
          scheduler.preempt();
        }
      }
      scheduler.countTime(now);
    }
  }

  @Property(seed = "1", tries = 30)
  void busyJobsShareByWeightAtEveryLevelAndTheirThreadsTakeTurns(@ForAll long seed) {
    Random random = new Random(seed);
    Machine machine = new Machine();
    Map<CpuShare, Double> parts = new HashMap<>();
    List<List<Spinner>> groups = new ArrayList<>();
    populate(machine, machine.root, 1, 3, random, parts, groups);

    machine.runUntil(3000 * MILLISECOND);

    parts.forEach(
        (job, part) ->
            assertThat((double) job.cpuNanoseconds() / MILLISECOND)
                .isCloseTo(part * 3000, within(5.0)));
    for (List<Spinner> threads : groups) {
      assertThat(threads.get(0).turns - threads.get(threads.size() - 1).turns).isBetween(0, 1);
    }
  }

  private static void populate(
      Machine machine,
      CpuShare job,
      double part,
      int levels,
      Random random,
      Map<CpuShare, Double> parts,
      List<List<Spinner>> groups) {
    parts.put(job, part);
    int[] weights = random.ints(levels == 0 ? 0 : random.nextInt(4), 1, 1000).toArray();
    if (weights.length == 0) {
      groups.add(machine.start(job, 1 + random.nextInt(30)));
    }
    double total = Arrays.stream(weights).sum();
    for (int weight : weights) {
      CpuShare child = job.child(weight, 0, 0);
      populate(machine, child, part * weight / total, levels - 1, random, parts, groups);
    }
  }

  @Property(seed = "1", tries = 60)
  void itYieldsAThreadExactlyWhenOneIsWithinItsCapsAndLosesNone(@ForAll long seed) {
    Random random = new Random(seed);
    List<CpuShare> jobs = new ArrayList<>(List.of(new CpuShare()));
    List<Spinner> threads = new ArrayList<>();
    for (int i = 0; i < 8; i++) {
      long period = random.nextBoolean() ? 0 : random.nextLong(MILLISECOND, 9 * MILLISECOND);
      long budget = period / (1 + random.nextInt(5));
      jobs.add(Fuzzing.pick(jobs, random).child(random.nextInt(500), budget, period));
      CpuShare leaf = jobs.get(i + 1).child(0, 0, 0);
      threads.addAll(List.of(new Spinner(leaf), new Spinner(leaf)));
    }
    FairQueue<Spinner> queue = new FairQueue<>(thread -> thread.share);
    Set<Spinner> ready = new HashSet<>();
    long now = 0;
    for (int turn = 0; turn < 1000; turn++) {
      Spinner some = Fuzzing.pick(threads, random);
      if (random.nextInt(3) == 0) {
        ready.remove(some);
        queue.remove(some);
      } else if (ready.add(some)) {
        queue.add(some);
      }
      if (random.nextBoolean()) {
        Spinner chosen = queue.poll(now);
        if (chosen == null) {
          for (Spinner waiting : ready) {
            assertThat(queue.nextRelease()).isBetween(now + 1, waiting.share.eligibleAt(now));
          }
        } else {
          assertThat(ready.remove(chosen)).isTrue();
          assertThat(chosen.share.eligibleAt(now)).isEqualTo(now);
          chosen.share.ran(MILLISECOND);
          chosen.share.usedSlice(MILLISECOND);
        }
        now += MILLISECOND;
      }
    }

    for (Spinner left; (left = queue.poll(now + 1000 * MILLISECOND)) != null; ) {
      assertThat(ready.remove(left)).isTrue();
    }
    assertThat(ready).isEmpty();
    assertThat(queue.nextRelease()).isEqualTo(Timers.NEVER);
  }

  @Example
  void idleTimeIsNotSavedUp() {
    Machine machine = new Machine();
    CpuShare late = machine.root.child(0, 0, 0);
    machine.start(machine.root.child(0, 0, 0), 1);
    machine.runUntil(500 * MILLISECOND);
    machine.start(late, 1);
    machine.runUntil(600 * MILLISECOND);
    assertThat(late.cpuNanoseconds()).isCloseTo(50 * MILLISECOND, within(MILLISECOND));
  }

  @Example
  void aPeriodOfACapCostsTheSameHoweverManyThreadsAndJobsWaitForIt() {
    assertThat(workOfCappedRun(2000)).isEqualTo(workOfCappedRun(2));
  }

  private static long workOfCappedRun(int size) {
    Machine machine = new Machine();
    CpuShare capped = machine.root.child(0, MILLISECOND, 10 * MILLISECOND);
    machine.start(capped, size);
    for (int i = 0; i < size; i++) {
      machine.start(capped.child(0, 0, 0), 1);
    }
    long before = machine.lookUps;
    machine.runUntil(1000 * MILLISECOND);
    assertThat(capped.cpuNanoseconds()).isEqualTo(100 * MILLISECOND);
    return machine.lookUps - before;
  }
}
