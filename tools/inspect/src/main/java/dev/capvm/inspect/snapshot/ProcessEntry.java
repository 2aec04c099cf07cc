package dev.capvm.inspect.snapshot;

import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.security.SecurityBlock;
import dev.capvm.schema.abi.ProcessState;
import org.jspecify.annotations.Nullable;

/**
 * A row of the process table.
 *
 * @param space null for a zombie
 */
public record ProcessEntry(
    ProcessInfo info,
    ProcessState state,
    SecurityBlock security,
    Counters counters,
    boolean isSubreaper,
    boolean diesWithParent,
    int threads,
    @Nullable Space space) {

  /** What the process has consumed, over all its threads and images. */
  public record Counters(
      long cpuNanoseconds,
      long residentPages,
      long pageFaults,
      long voluntarySwitches,
      long forcedSwitches) {}

  /**
   * An address space.
   *
   * @param rootFrame the frame of the top-level page table
   * @param program the number of the file that it runs
   * @param base what to add to an address as linked
   */
  public record Space(int rootFrame, int program, long base) {}

  public int pid() {
    return info.pid();
  }
}
