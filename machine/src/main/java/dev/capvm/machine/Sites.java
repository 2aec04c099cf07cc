package dev.capvm.machine;

import java.nio.LongBuffer;
import java.util.BitSet;

/**
 * Exploration's probes: pauses before the instructions at which a switch of threads can matter, and
 * a log of memory accesses from which to learn which those are.
 *
 * <p>Once enabled, every atomic instruction, every {@code syscall} and every marked address is a
 * site, in all address spaces. A run pauses before one with {@link Trap.Paused.Reason#SITE}, unless
 * it is the first instruction of that run, so running again goes past it. Like the debugger's
 * {@link Probes}, sites never change a run. The layout here is that of sites.h.
 */
public final class Sites {
  private static final int MARK_WORDS = 1 << 15;
  private static final int MUTE_ENTRIES = 1 << 14;
  private static final int LOG_ENTRY_WORDS = 3;

  private static final int MODE = 0;
  private static final int LOGGING = 1;
  private static final int LOG_COUNT = 2;
  private static final int MARKS = 3;
  private static final int MUTED_UNTIL = MARKS + MARK_WORDS;
  private static final int LOG = MUTED_UNTIL + MUTE_ENTRIES;

  private static final int MODE_PAUSE = 1;
  private static final int MODE_PAUSE_AND_NOTE = 2;

  /** Is told that the instruction at {@code pc} touched {@code size} bytes. */
  @FunctionalInterface
  public interface AccessListener {
    void accessed(long pc, long address, int size, boolean isWrite);
  }

  private final Engine engine;
  private final LongBuffer shared;
  private final BitSet muted = new BitSet();

  Sites(Engine engine) {
    this.engine = engine;
    this.shared = engine.sites();
  }

  /**
   * Turns sites on, and adds to the marked addresses. If that changes anything, all code is
   * translated anew.
   *
   * @param mayLog whether {@link #log} will be used, which needs slower translations
   */
  public void enable(long[] marks, boolean mayLog) {
    LongBuffer words = words();
    long mode = mayLog ? MODE_PAUSE_AND_NOTE : MODE_PAUSE;
    boolean changed = words.get(MODE) != mode;
    words.put(MODE, mode);
    for (long pc : marks) {
      int index = MARKS + (int) ((pc >>> 6) % MARK_WORDS);
      long bit = 1L << (pc & 63);
      changed |= (words.get(index) & bit) == 0;
      words.put(index, words.get(index) | bit);
    }
    if (changed) {
      engine.discardAllCode();
    }
  }

  /** Lets runs go past a site until the clock reaches a time. */
  public void mute(long pc, long until) {
    int entry = (int) (pc & (MUTE_ENTRIES - 1));
    words().put(MUTED_UNTIL + entry, until);
    muted.set(entry);
  }

  public void unmuteAll() {
    LongBuffer words = words();
    for (int entry = muted.nextSetBit(0); entry >= 0; entry = muted.nextSetBit(entry + 1)) {
      words.put(MUTED_UNTIL + entry, 0);
    }
    muted.clear();
  }

  /** Starts or stops the logging of accesses, which makes each of them many times slower. */
  public void log(boolean logging) {
    LongBuffer words = words();
    if (logging && words.get(MODE) != MODE_PAUSE_AND_NOTE) {
      throw new IllegalStateException("sites were not enabled for logging");
    }
    if (logging && words.get(LOGGING) == 0) {
      engine.emptyTlbs(); // An access that the TLB allows is not seen.
    }
    words.put(LOGGING, logging ? 1 : 0);
  }

  /**
   * Empties the log into a listener, and returns how many accesses it had. Most repetitions are
   * left out of it, and so is whatever comes after its first 131,072 entries.
   */
  public int drainLog(AccessListener listener) {
    LongBuffer words = words();
    int count = (int) words.get(LOG_COUNT);
    for (int at = LOG; at < LOG + count * LOG_ENTRY_WORDS; at += LOG_ENTRY_WORDS) {
      long kind = words.get(at + 2);
      listener.accessed(words.get(at), words.get(at + 1), (int) (kind >> 1), (kind & 1) != 0);
    }
    words.put(LOG_COUNT, 0);
    return count;
  }

  private LongBuffer words() {
    engine.requireOpen();
    return shared;
  }
}
