package dev.capvm.kernel.quota;

/**
 * Something that an {@link Account} counts.
 *
 * <p>Each has a limit for the whole machine, and a price: an upper bound on the Java heap that one
 * unit makes the kernel keep. An account adds that price to {@link #KERNEL_BYTES} with each charge,
 * which is what lets one number bound a guest's share of the heap.
 */
public enum Resource {
  /** The price covers a small object behind the slot. Its history is priced by the step. */
  SLOTS("capability slots", 1 << 19, 384),
  /** A table never shrinks, so its free rows count as well. */
  TABLE_ROWS("capability table space", 1 << 22, 48),
  /** Mapped pages, the page tables that they could need, and shared memory. */
  PAGES("memory", Long.MAX_VALUE, 32),
  AREAS("memory areas", 1 << 20, 448),
  QUEUED("queued messages", 1 << 18, 64),
  /** A waiting call may be all that keeps its capability's history alive. */
  CALLS("outstanding calls", 1 << 18, 4096),
  /** Bytes copied to the Java heap: queued messages, and programs that are not packaged. */
  BUFFER_BYTES("kernel buffers", 256 << 20, 1),
  DESCENDANTS("descendants", 1 << 16, 2048),
  /** One for each process or zombie. The manifest's {@code pid_max} sets the machine's limit. */
  PIDS("pids", Long.MAX_VALUE, 16 << 10),
  /** The prices of all the others, and objects that no other counts, such as leases and jobs. */
  KERNEL_BYTES("kernel memory", 4L << 30, 0);

  private final String label;
  private final long machineLimit;
  private final int price;

  Resource(String label, long machineLimit, int price) {
    this.label = label;
    this.machineLimit = machineLimit;
    this.price = price;
  }

  public String label() {
    return label;
  }

  public long machineLimit() {
    return machineLimit;
  }

  /** The bytes of kernel memory that one unit is charged. */
  public long price() {
    return price;
  }
}
