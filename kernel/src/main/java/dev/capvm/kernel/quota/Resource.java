package dev.capvm.kernel.quota;

/** Something that an {@link Account} counts, with its bound for the whole machine. */
public enum Resource {
  SLOTS("capability slots", 1 << 19),
  /** A table never shrinks, so its free rows count as well. */
  TABLE_ROWS("capability table space", 1 << 22),
  /** Mapped pages, the page tables that they could need, and shared memory. */
  PAGES("memory", Long.MAX_VALUE),
  AREAS("memory areas", 1 << 20),
  QUEUED("queued messages", 1 << 18),
  CALLS("outstanding calls", 1 << 18),
  /** Bytes copied to the Java heap: queued messages, and programs that are not packaged. */
  BUFFER_BYTES("kernel buffers", 256 << 20),
  DESCENDANTS("descendants", 1 << 16);

  private final String label;
  private final long machineLimit;

  Resource(String label, long machineLimit) {
    this.label = label;
    this.machineLimit = machineLimit;
  }

  public String label() {
    return label;
  }

  long machineLimit() {
    return machineLimit;
  }
}
