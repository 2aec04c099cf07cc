package dev.capvm.machine;

import static dev.capvm.machine.Guest.DATA;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.Test;

/**
 * Runs random programs twice, on two machines: freely, and under random probes and extra page
 * faults with another context run at each pause. Neither may crash, and the two histories must be
 * the same. As the second cuts its code into different blocks, this also finds whatever depends on
 * the cutting or on the host.
 */
class FuzzTest extends MachineFixture {
  private static final int PROGRAMS = Integer.getInteger("capvm.fuzz.programs", 600);
  private static final int FIRST_SEED = Integer.getInteger("capvm.fuzz.seed", 0);

  private final Set<Trap.Paused.Reason> reasonsSeen = EnumSet.noneOf(Trap.Paused.Reason.class);
  private final Guest intruder = guest(Guest.bytes("0f 05"));

  @Test
  void randomCodeRunsTheSameWithProbesAndWithout() {
    try (Machine free = Machine.open(256 << 20)) {
      FramePool freeFrames = new FramePool(free.ram());
      for (int seed = FIRST_SEED; seed < FIRST_SEED + PROGRAMS; seed++) {
        Random random = new Random(seed);
        if (seed - FIRST_SEED == PROGRAMS / 2) {
          enableSites(random);
        }
        List<String> expected = new RandomProgram(free, freeFrames, seed).history(Guest::run);
        List<String> actual =
            new RandomProgram(machine, frames, seed)
                .history((guest, budget) -> runProbed(guest, budget, random));
        for (int i = 0; i < expected.size(); i++) {
          assertThat(actual.get(i)).as("seed %d, trap %d", seed, i).isEqualTo(expected.get(i));
        }
      }
    }
    assertThat(reasonsSeen).containsExactly(Trap.Paused.Reason.values());
    System.out.printf("fuzz: %d programs on the bare CPU, with probes and without%n", PROGRAMS);
  }

  /** For the second half of the programs, as sites cannot be turned off again. */
  private void enableSites(Random random) {
    long end = RandomProgram.START + RandomProgram.LENGTH;
    long[] marks = random.longs(RandomProgram.LENGTH / 8, RandomProgram.START, end).toArray();
    cpu.sites().enable(marks, true);
    cpu.sites().log(true);
  }

  /** Single steps have no guards, so they check every access the slow and simple way. */
  @Test
  void guardsFindTheWatchpointsThatSingleStepsFind() {
    int hits = 0;
    // A program may read the clock, so each way has a machine, and their clocks keep in step.
    try (Machine stepped = Machine.open(256 << 20)) {
      FramePool steppedFrames = new FramePool(stepped.ram());
      for (int seed = FIRST_SEED; seed < FIRST_SEED + PROGRAMS / 2; seed++) {
        List<String> expected = watchedHistory(stepped, steppedFrames, seed, true);
        assertThat(watchedHistory(machine, frames, seed, false))
            .as("seed %d", seed)
            .isEqualTo(expected);
        hits += expected.size();
      }
    }
    assertThat(hits).isGreaterThan(PROGRAMS / 10);
    System.out.printf("fuzz: %d programs under watchpoints, with %d hits%n", PROGRAMS / 2, hits);
  }

  private static List<String> watchedHistory(
      Machine machine, FramePool frames, int seed, boolean singleStep) {
    Cpu cpu = machine.cpu();
    List<String> hits = new ArrayList<>();
    long start = cpu.now();
    Random random = new Random(seed);
    RandomProgram.Runner runner =
        (guest, budget) -> {
          Probes probes = cpu.probes();
          probes.clear();
          probes.singleStep(singleStep);
          for (int i = 0; i < 16; i++) {
            long address = DATA + random.nextInt(Ram.PAGE_SIZE + 16);
            probes.addWatchpoint(guest.table, address, 1 + random.nextInt(99), 1 + seed % 3);
          }
          long deadline = cpu.now() + budget;
          Trap trap = guest.run(budget);
          for (; trap instanceof Trap.Paused paused; trap = guest.run(deadline - cpu.now())) {
            if (paused.reason() == Trap.Paused.Reason.WATCHPOINT) {
              hits.add(paused + " at " + (cpu.now() - start) + RandomProgram.registersOf(guest));
            }
          }
          return trap;
        };
    new RandomProgram(machine, frames, seed).history(runner);
    return hits;
  }

  private Trap runProbed(Guest guest, long budget, Random random) {
    long deadline = cpu.now() + budget;
    while (true) {
      placeProbes(guest, random);
      long before = cpu.now();
      String registers = RandomProgram.registersOf(guest);
      Trap trap =
          random.nextInt(3) == 0
              ? runWithExtraFault(guest, deadline, random)
              : guest.run(deadline - before);
      if (trap instanceof Trap.PageFault && cpu.now() == before) {
        assertThat(RandomProgram.registersOf(guest)).as("after a fault").isEqualTo(registers);
      }
      if (!(trap instanceof Trap.Paused paused)) {
        return trap;
      }
      reasonsSeen.add(paused.reason());
      // A pause at the present time switches the CPU to the intruder without moving the clock.
      cpu.probes().pauseAt(cpu.now());
      assertThat(intruder.run()).isInstanceOf(Trap.Paused.class);
    }
  }

  /** Denies access to a page until the guest has faulted on it, as paging and fork do. */
  private Trap runWithExtraFault(Guest guest, long deadline, Random random) {
    long page = random.nextBoolean() ? DATA : DATA + Ram.PAGE_SIZE;
    int permissions = PageTable.permissionsOf(guest.table.entry(page));
    guest.table.protect(page, page + 1, permissions & random.nextInt(2));
    Trap trap = guest.run(deadline - cpu.now());
    guest.table.protect(page, page + 1, permissions);
    return trap instanceof Trap.PageFault ? guest.run(deadline - cpu.now()) : trap;
  }

  private void placeProbes(Guest guest, Random random) {
    Probes probes = cpu.probes();
    probes.clear();
    switch (random.nextInt(5)) {
      case 0, 1 -> probes.singleStep(true);
      case 2 -> probes.pauseAt(cpu.now() + random.nextInt(20));
      case 3 ->
          probes.addWatchpoint(
              guest.table, DATA + random.nextInt(4096), 2000, 1 + random.nextInt(3));
      default -> {
        for (int i = 0; i < 20; i++) {
          probes.addBreakpoint(
              guest.table, RandomProgram.START + random.nextInt(RandomProgram.LENGTH));
        }
      }
    }
  }
}
