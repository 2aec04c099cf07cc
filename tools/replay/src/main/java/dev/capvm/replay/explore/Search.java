package dev.capvm.replay.explore;

import dev.capvm.common.file.RefusedException;
import dev.capvm.replay.recording.Recording;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * A way to vary runs from one seed to the next. The {@link Explorer} hands out the seeds, groups
 * the failures, and saves the recordings.
 */
public interface Search {
  /** The flags of {@code explore} that ask for it. */
  List<String> flags();

  /**
   * Makes what one host thread needs. Once {@code isStopped} is true, its work ends in a {@link
   * java.util.concurrent.CancellationException}.
   */
  Worker start(BooleanSupplier isStopped) throws RefusedException;

  /** Does runs, each of which depends on its seed alone. */
  interface Worker extends AutoCloseable {
    Outcome run(long seed);

    /** Finds the plainest run that fails as this seed's does. */
    Shrunk shrink(long seed, Failure failure) throws RefusedException;

    @Override
    void close();
  }

  /** {@code failure} is null if the run passed. */
  record Outcome(@Nullable Failure failure, boolean wasInjected) {}

  /** A failing run, and the lines that tell it. */
  record Shrunk(List<String> lines, Recording recording) {}
}
