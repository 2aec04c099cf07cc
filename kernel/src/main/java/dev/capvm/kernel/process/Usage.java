package dev.capvm.kernel.process;

/** What a process has consumed, over all its threads and images. */
public final class Usage {
  private long cpuNanoseconds;
  private long pageFaults;
  private long voluntarySwitches;
  private long forcedSwitches;

  public void ran(long nanoseconds) {
    cpuNanoseconds += nanoseconds;
  }

  public void pageFaulted() {
    pageFaults++;
  }

  void blocked() {
    voluntarySwitches++;
  }

  public void preempted() {
    forcedSwitches++;
  }

  public long cpuNanoseconds() {
    return cpuNanoseconds;
  }

  public long pageFaults() {
    return pageFaults;
  }

  public long voluntarySwitches() {
    return voluntarySwitches;
  }

  public long forcedSwitches() {
    return forcedSwitches;
  }
}
