package dev.capvm.machine;

/**
 * RAM and a CPU.
 *
 * <p>A machine and all that comes from it belong to one thread at a time, and that includes {@link
 * #close}. Different machines share nothing.
 */
public final class Machine implements AutoCloseable {
  /** The least RAM that a machine can have. */
  public static final long MIN_RAM_BYTES = 64L << 10;

  /** The most RAM that a machine can have. */
  public static final long MAX_RAM_BYTES = 128L << 30;

  private final Engine engine;
  private final Ram ram;
  private final Cpu cpu;
  private long pageTables;

  private Machine(int frames) {
    engine = new Engine(frames);
    ram = new Ram(engine, frames);
    cpu = new Cpu(engine, ram);
  }

  /**
   * Starts a machine with zeroed RAM, rounded down to whole frames. The host commits memory only to
   * the frames that are used.
   *
   * @throws java.io.UncheckedIOException if the host cannot provide it
   */
  public static Machine open(long ramBytes) {
    if (ramBytes < MIN_RAM_BYTES || ramBytes > MAX_RAM_BYTES) {
      throw new IllegalArgumentException(
          "RAM must be between 64 KiB and 128 GiB, not " + ramBytes + " bytes");
    }
    return new Machine((int) (ramBytes >> Ram.PAGE_SHIFT));
  }

  public Ram ram() {
    return ram;
  }

  public Cpu cpu() {
    return cpu;
  }

  /** Creates an empty address space, whose tables take their frames from {@code frames}. */
  public PageTable newPageTable(PageTable.Frames frames) {
    engine.requireOpen();
    return new PageTable(ram, frames, ++pageTables);
  }

  /**
   * Gives all memory back to the host. Using RAM, a page table or the CPU afterwards throws {@link
   * IllegalStateException}; the clock and the contexts stay readable.
   */
  @Override
  public void close() {
    if (engine.isOpen()) {
      cpu.releaseFpu();
      ram.detach();
      engine.close();
    }
  }
}
