package dev.capvm.debugger.engine;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.debugger.Subject;
import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootException;
import dev.capvm.replay.BootPlan;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Prints what a reverse step costs at the end of a long run. It runs only when it is named. */
class ReverseStepBenchmark {
  private static final int ROUNDS = 3;

  @ParameterizedTest
  @ValueSource(strings = {"long", "chatter"})
  void reverseStepAgainstAFreeRun(String mode) throws BootException {
    ThreadMXBean clock = ManagementFactory.getThreadMXBean();
    BootPlan plan = Subject.load(Subject.OPTIMIZED, mode);
    long free = Long.MAX_VALUE;
    long back = Long.MAX_VALUE;
    // All free runs come first, or the JIT would compile them for a kernel that is being watched.
    for (int i = 0; i < ROUNDS; i++) {
      long start = clock.getCurrentThreadCpuTime();
      try (Kernel kernel =
          Kernel.boot(plan.image(), new BootOptions(0, new Subject(), List.of()))) {
        kernel.run();
      }
      free = Math.min(free, clock.getCurrentThreadCpuTime() - start);
    }
    try (Engine engine = new Engine(plan, new Subject(), List.of())) {
      engine.proceed();
      for (int i = 0; i < ROUNDS; i++) {
        long start = clock.getCurrentThreadCpuTime();
        assertThat(engine.stepBack(StepMode.MESSAGE)).containsExactly(new Stop.Arrived());
        back = Math.min(back, clock.getCurrentThreadCpuTime() - start);
      }
    }
    System.out.printf(
        "%s: free run %.2f s, reverse step %.2f s, ratio %.2f%n",
        mode, free / 1e9, back / 1e9, (double) back / free);
  }
}
