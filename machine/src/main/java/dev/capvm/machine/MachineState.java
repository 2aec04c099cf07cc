package dev.capvm.machine;

import org.jspecify.annotations.Nullable;

/** The RAM and the clock that {@link Machine#save} found. It needs no freeing. */
public final class MachineState {
  final Machine machine;
  final long clock;
  private @Nullable RamImage ram;

  MachineState(Machine machine, RamImage ram, long clock) {
    this.machine = machine;
    this.ram = ram;
    this.clock = clock;
  }

  RamImage ram() {
    if (ram == null) {
      throw new IllegalStateException("the checkpoint was discarded");
    }
    return ram;
  }

  /** Lets later saves reuse the memory that only this holds. It can no longer be restored. */
  public void discard() {
    machine.ram().release(ram());
    ram = null;
  }

  /** The bytes of the pages that this holds and {@code other} does not; of all, if it is null. */
  public long bytesBeyond(@Nullable MachineState other) {
    long[] bytes = {0};
    ram()
        .forEachDifference(
            other == null ? RamImage.ZEROS : other.ram(),
            (page, frame) -> bytes[0] += page == null ? 0 : page.length);
    return bytes[0];
  }
}
