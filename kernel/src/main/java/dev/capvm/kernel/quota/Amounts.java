package dev.capvm.kernel.quota;

import static dev.capvm.machine.Ram.PAGE_SHIFT;
import static dev.capvm.machine.Ram.PAGE_SIZE;

import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.JobReservation;
import dev.capvm.schema.abi.Quota;
import java.util.Arrays;

/** Turns the schema's quotas and reservations into an amount of each {@link Resource}. */
public final class Amounts {
  /** The most kernel memory that the history of one capability takes. */
  public static final int HISTORY_BYTES = 2560;

  /** More than any machine has of anything, and small enough that no sum of prices overflows. */
  private static final long HUGE = 1L << 40;

  /** Reserved memory comes with areas: enough to start a program, and more with its size. */
  private static final int MIN_RESERVED_AREAS = 8;

  private static final int PAGES_PER_RESERVED_AREA = 32;
  private static final int MAX_RESERVED_AREAS = 256;

  private Amounts() {}

  /** The ceilings that a quota sets, by ordinal. The others are {@code Long.MAX_VALUE}. */
  static long[] ceilings(Quota.Reader quota) {
    long[] limits = new long[Resource.values().length];
    long memory = quota.getMemoryBytes();
    limits[Resource.SLOTS.ordinal()] = Integer.toUnsignedLong(quota.getSlots());
    limits[Resource.PAGES.ordinal()] = memory == 0 ? 0 : Math.max(1, memory >>> PAGE_SHIFT);
    limits[Resource.QUEUED.ordinal()] = Integer.toUnsignedLong(quota.getQueuedMessages());
    limits[Resource.CALLS.ordinal()] = Integer.toUnsignedLong(quota.getOutstandingCalls());
    limits[Resource.DESCENDANTS.ordinal()] = Integer.toUnsignedLong(quota.getDescendants());
    limits[Resource.KERNEL_BYTES.ordinal()] = clamped(quota.getKernelBytes());
    Arrays.setAll(limits, i -> limits[i] == 0 ? Long.MAX_VALUE : limits[i]);
    return limits;
  }

  /**
   * What a reservation sets aside, by ordinal. A reserved slot would be of no use without a row in
   * a table, nor a process without a pid, so it includes all that the named resources depend on.
   */
  static long[] reserved(JobReservation.Reader wanted, long[] ceilings) {
    long slots = Integer.toUnsignedLong(wanted.getSlots());
    long pages = (clamped(wanted.getMemoryBytes()) + PAGE_SIZE - 1) >> PAGE_SHIFT;
    long descendants = Integer.toUnsignedLong(wanted.getDescendants());
    long[] amounts = new long[ceilings.length];
    long kernelBytes = slots * HISTORY_BYTES;
    for (Resource resource : Resource.values()) {
      int index = resource.ordinal();
      amounts[index] =
          switch (resource) {
            case SLOTS, TABLE_ROWS -> slots;
            case PAGES -> pages;
            case AREAS ->
                pages == 0
                    ? 0
                    : Math.min(
                        MIN_RESERVED_AREAS + pages / PAGES_PER_RESERVED_AREA, MAX_RESERVED_AREAS);
            case QUEUED -> Integer.toUnsignedLong(wanted.getQueuedMessages());
            case CALLS -> Integer.toUnsignedLong(wanted.getOutstandingCalls());
            case BUFFER_BYTES -> clamped(wanted.getQueuedBytes());
            case DESCENDANTS, PIDS -> descendants;
            case KERNEL_BYTES -> Math.min(kernelBytes, ceilings[index]);
          };
      if (amounts[index] > ceilings[index]) {
        throw Refusal.invalid("the reservation of " + resource.label() + " exceeds the quota");
      }
      kernelBytes += amounts[index] * resource.price();
    }
    return amounts;
  }

  private static long clamped(long unsigned) {
    return unsigned < 0 ? HUGE : Math.min(unsigned, HUGE);
  }
}
