package dev.capvm.debugger.engine;

import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.service.ConsoleDevice;
import java.util.Optional;
import java.util.function.Consumer;

/** Boots the run that is being debugged, the same way each time. */
public interface Booter {
  /**
   * One boot.
   *
   * @param onEnding is run when the kernel has ended, and may still brake
   */
  record Boot(Kernel kernel, Runnable onEnding) {}

  /**
   * A fresh kernel with this console, whose observer has heard all from the start.
   *
   * @param brake may be told, during a step, why the run should go no further
   * @throws DebugException if it cannot be booted
   */
  Boot boot(ConsoleDevice console, Observer observer, Consumer<Stop.Braked> brake);

  /** The name of the one program that the image exists to run, if so. Debugging starts there. */
  Optional<String> program();
}
