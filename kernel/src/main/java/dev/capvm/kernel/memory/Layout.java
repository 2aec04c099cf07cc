package dev.capvm.kernel.memory;

import static dev.capvm.machine.Ram.PAGE_SIZE;

import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.RingConstants;

/** Where things lie in an address space, and arithmetic on pages. */
public final class Layout {
  /** The end of user memory. The last page stays free, so no instruction runs off the end. */
  public static final long USER_END = 0x7fff_ffff_f000L;

  static final long PIE_START = 1L << 32;
  static final long PIE_SPREAD = 1L << 35;

  /** Where the kernel starts to look when it may choose an address. */
  static final long MAPPINGS_START = 1L << 37;

  private static final long LOWEST_FOR_LOADERS = 0x1_0000;

  private Layout() {}

  /** The top of a first thread's stack. A loader's leaves the low addresses to what it loads. */
  public static long stackTop(Program program) {
    return program.file().isLoader() ? MAPPINGS_START : RingConstants.STACK_TOP;
  }

  /** A process maps nothing below this. */
  public static long lowestMapping(Program program) {
    return program.file().isLoader() ? LOWEST_FOR_LOADERS : RingConstants.STACK_TOP;
  }

  public static long pageOf(long address) {
    return address & -PAGE_SIZE;
  }

  public static long roundUp(long size) {
    return pageOf(size + PAGE_SIZE - 1);
  }

  /** Rounds a guest's size up to whole pages, or refuses it. */
  public static long requireSize(long size) {
    if (size <= 0 || size > USER_END) {
      throw Refusal.invalid("the size is zero or too large");
    }
    return roundUp(size);
  }

  /** Refuses unless whole pages of this size at this address lie in user memory. */
  public static void requireRange(long address, long size) {
    if (pageOf(address) != address) {
      throw Refusal.invalid("the address is not a multiple of " + PAGE_SIZE);
    }
    if (address < 0 || address > USER_END - size) {
      throw Refusal.invalid("the range lies outside user memory");
    }
  }
}
