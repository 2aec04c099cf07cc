package dev.capvm.machine;

import org.jspecify.annotations.Nullable;

/** The RAM and the clock that {@link Machine#save} found. It never changes and needs no freeing. */
public final class MachineState {
  final Machine machine;
  final RamImage ram;
  final long clock;

  MachineState(Machine machine, RamImage ram, long clock) {
    this.machine = machine;
    this.ram = ram;
    this.clock = clock;
  }

  /** The bytes of the pages that this holds and {@code other} does not; of all, if it is null. */
  public long bytesBeyond(@Nullable MachineState other) {
    long[] bytes = {0};
    ram.forEachDifference(
        other == null ? RamImage.ZEROS : other.ram,
        (page, frame) -> bytes[0] += page == null ? 0 : page.length);
    return bytes[0];
  }
}
