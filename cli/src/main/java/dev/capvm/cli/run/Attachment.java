package dev.capvm.cli.run;

import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Ending;
import org.jspecify.annotations.Nullable;

/** Something that follows one boot and leaves a file behind. Closing it unfinished leaves none. */
public interface Attachment extends AutoCloseable {
  Attachment NONE = new Attachment() {};

  /** The same options, with this listening. */
  default BootOptions attachTo(BootOptions options) {
    return options;
  }

  /** The ending is null if the kernel threw, or was left in the middle of a step. */
  default void finish(@Nullable Ending ending, long clock) throws RefusedException {}

  @Override
  default void close() throws RefusedException {}
}
