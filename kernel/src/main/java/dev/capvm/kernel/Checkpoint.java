package dev.capvm.kernel;

import dev.capvm.kernel.state.NotCopied;
import dev.capvm.kernel.state.SavedObjects;
import dev.capvm.machine.MachineState;
import org.jspecify.annotations.Nullable;

/**
 * A whole machine between two steps: the kernel's objects, every thread's registers, RAM and the
 * clock. {@link Kernel#checkpoint} takes one, and {@link Kernel#restore} goes back or forward to
 * it.
 *
 * <p>Checkpoints share the pages that they have in common, but none depends on another. To drop
 * one, stop referring to it. A tool that goes on taking them is quicker if it calls {@link
 * #discard}.
 */
@NotCopied("it never changes")
public final class Checkpoint {
  final MachineState machine;
  final SavedObjects objects;
  private final long time;

  Checkpoint(MachineState machine, SavedObjects objects, long time) {
    this.machine = machine;
    this.objects = objects;
    this.time = time;
  }

  /** The virtual time at which it was taken. */
  public long time() {
    return time;
  }

  /** Lets later checkpoints reuse this one's memory. It can no longer be restored. */
  public void discard() {
    machine.discard();
  }

  /**
   * An estimate of the Java heap that it takes to keep this as well as {@code other}, or alone if
   * that is null. To measure a series, add up what each takes beyond the one before it.
   */
  public long bytesBeyond(@Nullable Checkpoint other) {
    return objects.bytes() + machine.bytesBeyond(other == null ? null : other.machine);
  }
}
