package dev.capvm.cli.run;

import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.event.Observer;
import dev.capvm.replay.BootPlan;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** A free run of one kernel, on a {@link Worker}. */
public final class KernelThread implements AutoCloseable {
  private final Worker worker;
  private final BootPlan.Boot boot;

  /** Boots a kernel, which has not run yet. */
  public KernelThread(Session session, BootPlan plan, UnaryOperator<BootOptions> attach)
      throws RefusedException {
    this.worker = new Worker(session);
    this.boot = session.boot(plan, options -> worker.cutoff().guard(attach.apply(options)));
    worker.closeWith(boot::close);
  }

  public Kernel kernel() {
    return boot.kernel();
  }

  /** Attaches an observer, which hears no more once the run has been left. */
  public void observe(Observer observer) {
    kernel().observe(worker.cutoff().guard(observer));
  }

  /**
   * Runs the kernel to its end, and throws whatever it throws.
   *
   * @return null if the run was left in the middle of a step
   */
  public @Nullable Ending run() throws RefusedException {
    Ending ending = worker.run(kernel()::run).orElse(null);
    if (ending != null) {
      boot.checkEnding(ending);
    }
    return ending;
  }

  @Override
  public void close() {
    worker.close();
  }
}
