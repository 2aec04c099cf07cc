package dev.capvm.kernel.quota;

import static dev.capvm.machine.Ram.PAGE_SHIFT;
import static dev.capvm.machine.Ram.PAGE_SIZE;

import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.JobReservation;
import dev.capvm.schema.abi.Quota;
import dev.capvm.schema.abi.RingConstants;
import java.util.Arrays;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The limits, reservations and usage of a job, or of a process that was spawned with a quota.
 *
 * <p>Accounts form a tree whose root is the machine. A charge counts against every account up to
 * the root, so a process cannot escape its quota by having children.
 *
 * <p>An account counts against its parent as the larger of what it uses and what it has reserved. A
 * charge that stays within a reservation has therefore been paid for already. It never reaches the
 * parent, and nothing that a neighbour does can make it fail.
 *
 * <p>Checking and charging are separate steps. An operation calls {@link #require} for all that it
 * needs, and only then {@link #charge}, so a refusal leaves nothing to undo.
 */
public final class Account {
  /** Bounds the cost of a charge. Only a job, or a spawn that sets a quota, adds a level. */
  private static final int MAX_DEPTH = 32;

  /** What an account takes of the Java heap, with the job that it may belong to. */
  private static final int LEVEL_BYTES = 1024;

  private static final Resource[] RESOURCES = Resource.values();

  private final @Nullable Account parent;
  private final int depth;
  private final BooleanSupplier allocationFails;
  private final long[] limits;
  private final long[] reserved = new long[RESOURCES.length];
  private final long[] used = new long[RESOURCES.length];
  private final long messageBytes;

  /** Whether it lies in a job that a guest made. Programs of release 0.1 make none. */
  private final boolean inJob;

  private Account(
      @Nullable Account parent,
      long[] limits,
      long messageBytes,
      boolean inJob,
      BooleanSupplier allocationFails) {
    this.parent = parent;
    this.depth = parent == null ? 0 : parent.depth + 1;
    this.limits = limits;
    this.messageBytes = messageBytes;
    this.inJob = inJob;
    this.allocationFails = allocationFails;
    if (depth > MAX_DEPTH) {
      throw Refusal.overloaded("quotas nest more than " + MAX_DEPTH + " deep");
    }
  }

  /** The root account. {@code allocationFails} is asked at each request for memory. */
  public static Account forMachine(long pages, int pids, BooleanSupplier allocationFails) {
    long[] limits = Arrays.stream(RESOURCES).mapToLong(Resource::machineLimit).toArray();
    limits[Resource.PAGES.ordinal()] = pages;
    limits[Resource.PIDS.ordinal()] = pids;
    return new Account(null, limits, RingConstants.MAX_MESSAGE_BYTES, false, allocationFails);
  }

  /** The account for a child with this quota: this very one, if the quota sets nothing. */
  public Account narrowed(Quota.Reader quota) {
    long[] ceilings = Amounts.ceilings(quota);
    boolean setsNothing =
        quota.getMessageBytes() == 0
            && Arrays.stream(ceilings).allMatch(limit -> limit == Long.MAX_VALUE);
    return setsNothing ? this : child(quota, ceilings, inJob);
  }

  /**
   * Opens the account of a new job, and charges this one for the job and its reservation. It
   * refuses, with nothing changed, if they do not fit.
   */
  public Account openJob(Quota.Reader quota, JobReservation.Reader reservation) {
    Account job = child(quota, Amounts.ceilings(quota), true);
    long[] amounts = Amounts.reserved(reservation, job.limits);
    for (Resource resource : RESOURCES) {
      long own = resource == Resource.KERNEL_BYTES ? LEVEL_BYTES : 0;
      requireUnpriced(resource, amounts[resource.ordinal()] + own);
    }
    charge(Resource.KERNEL_BYTES, LEVEL_BYTES);
    for (Resource resource : RESOURCES) {
      job.reserve(resource, amounts[resource.ordinal()]);
    }
    return job;
  }

  private Account child(Quota.Reader quota, long[] ceilings, boolean childInJob) {
    long message = Integer.toUnsignedLong(quota.getMessageBytes());
    long bound = message == 0 ? messageBytes : Math.min(message, messageBytes);
    return new Account(this, ceilings, bound, childInJob, allocationFails);
  }

  /** Gives back whatever is reserved and not in use. */
  public void dropReservation() {
    for (Resource resource : RESOURCES) {
      reserve(resource, 0);
    }
  }

  /** Undoes {@link #openJob}. What is still charged, such as shared memory, stays so. */
  public void closeJob(Account job) {
    job.dropReservation();
    refund(Resource.KERNEL_BYTES, LEVEL_BYTES);
  }

  private void reserve(Resource resource, long amount) {
    int index = resource.ordinal();
    long before = held(index);
    reserved[index] = amount;
    if (parent != null) {
      parent.add(index, held(index) - before);
    }
  }

  /** What this account counts as in its parent. */
  private long held(int index) {
    return Math.max(used[index], reserved[index]);
  }

  /** Refuses unless {@code amount} more can be charged. Charges nothing. */
  public void require(Resource resource, long amount) {
    requireUnpriced(resource, amount);
    requireUnpriced(Resource.KERNEL_BYTES, amount * resource.price());
    if (resource == Resource.PAGES && allocationFails.getAsBoolean()) {
      throw Refusal.overloaded("out of memory (an injected failure)");
    }
  }

  private void requireUnpriced(Resource resource, long amount) {
    int index = resource.ordinal();
    long more = amount;
    for (Account account = this; account != null && more > 0; account = account.parent) {
      if (more > account.limits[index] - account.used[index]) {
        String bound = account.parent == null ? "the machine's limit" : "the quota";
        throw Refusal.overloaded(bound + " on " + resource.label() + " is reached");
      }
      more -= account.held(index) - account.used[index];
    }
  }

  /** Refuses a message of more bytes than the quota allows. */
  public void requireMessage(long bytes) {
    if (!allowsMessage(bytes)) {
      throw Refusal.overloaded("the message exceeds the quota on message size, " + messageBytes);
    }
  }

  public boolean allowsMessage(long bytes) {
    return bytes <= messageBytes;
  }

  /** Records use that {@link #require} has allowed. */
  public void charge(Resource resource, long amount) {
    add(resource.ordinal(), amount);
    add(Resource.KERNEL_BYTES.ordinal(), amount * resource.price());
  }

  private void add(int index, long amount) {
    long change = amount;
    for (Account account = this; account != null && change != 0; account = account.parent) {
      long before = account.held(index);
      account.used[index] += change;
      change = account.held(index) - before;
    }
  }

  public void refund(Resource resource, long amount) {
    charge(resource, -amount);
  }

  /**
   * The pages of memory that the kernel's copy of a program counts as. Outside a job it counts only
   * as kernel buffers, because recordings of release 0.1 depend on that.
   */
  public long pagesForCopy(long bytes) {
    return inJob ? (bytes + PAGE_SIZE - 1) >> PAGE_SHIFT : 0;
  }

  /**
   * The kernel memory that a reference to this account can keep alive: it and all above it. An
   * object that may outlive the account's processes adds this to its own price.
   */
  public long retainedBytes() {
    return (long) depth * LEVEL_BYTES;
  }

  /** What counts against the limit, the reservations of the accounts below included. */
  public long used(Resource resource) {
    return used[resource.ordinal()];
  }

  /** This account's own ceiling, or {@code Long.MAX_VALUE} if it has none. */
  public long limit(Resource resource) {
    return limits[resource.ordinal()];
  }

  public long reserved(Resource resource) {
    return reserved[resource.ordinal()];
  }
}
