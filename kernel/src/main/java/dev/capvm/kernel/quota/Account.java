package dev.capvm.kernel.quota;

import static dev.capvm.machine.Ram.PAGE_SHIFT;

import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.Quota;
import dev.capvm.schema.abi.RingConstants;
import java.util.Arrays;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The resource limits and usage of a process and its descendants.
 *
 * <p>Accounts form a tree whose root is the machine. A charge counts against every account up to
 * the root, so a process cannot escape its quota by having children.
 *
 * <p>Checking and charging are separate steps. An operation calls {@link #require} for all that it
 * needs, and only then {@link #charge}, so a refusal leaves nothing to undo.
 */
public final class Account {
  /** Bounds the cost of a charge. Only a spawn that sets a quota adds a level. */
  private static final int MAX_DEPTH = 32;

  private final @Nullable Account parent;
  private final int depth;
  private final BooleanSupplier allocationFails;
  private final long[] limits = new long[Resource.values().length];
  private final long[] used = new long[limits.length];
  private final long messageBytes;

  private Account(@Nullable Account parent, long messageBytes, BooleanSupplier allocationFails) {
    this.parent = parent;
    this.depth = parent == null ? 0 : parent.depth + 1;
    this.messageBytes = messageBytes;
    this.allocationFails = allocationFails;
    Arrays.fill(limits, Long.MAX_VALUE);
  }

  /** The root account. {@code allocationFails} is asked at each request for memory. */
  public static Account forMachine(long pages, BooleanSupplier allocationFails) {
    Account root = new Account(null, RingConstants.MAX_MESSAGE_BYTES, allocationFails);
    for (Resource resource : Resource.values()) {
      root.limit(resource, resource == Resource.PAGES ? pages : resource.machineLimit());
    }
    return root;
  }

  /** The account for a child with this quota: this very one, if the quota sets nothing. */
  public Account narrowed(Quota.Reader quota) {
    long message = Integer.toUnsignedLong(quota.getMessageBytes());
    long memory = quota.getMemoryBytes();
    Account child =
        new Account(
            this, message == 0 ? messageBytes : Math.min(message, messageBytes), allocationFails);
    child.limit(Resource.SLOTS, Integer.toUnsignedLong(quota.getSlots()));
    child.limit(Resource.PAGES, memory == 0 ? 0 : Math.max(1, memory >>> PAGE_SHIFT));
    child.limit(Resource.QUEUED, Integer.toUnsignedLong(quota.getQueuedMessages()));
    child.limit(Resource.CALLS, Integer.toUnsignedLong(quota.getOutstandingCalls()));
    child.limit(Resource.DESCENDANTS, Integer.toUnsignedLong(quota.getDescendants()));
    if (message == 0 && child.isUnbounded()) {
      return this;
    }
    if (depth == MAX_DEPTH) {
      throw Refusal.overloaded("quotas nest more than " + MAX_DEPTH + " deep");
    }
    return child;
  }

  private void limit(Resource resource, long limit) {
    if (limit != 0) {
      limits[resource.ordinal()] = limit;
    }
  }

  private boolean isUnbounded() {
    for (long limit : limits) {
      if (limit != Long.MAX_VALUE) {
        return false;
      }
    }
    return true;
  }

  /** Refuses unless {@code amount} more can be charged. Charges nothing. */
  public void require(Resource resource, long amount) {
    int index = resource.ordinal();
    for (Account account = this; account != null; account = account.parent) {
      if (amount > 0 && amount > account.limits[index] - account.used[index]) {
        String bound = account.parent == null ? "the machine's limit" : "the quota";
        throw Refusal.overloaded(bound + " on " + resource.label() + " is reached");
      }
    }
    if (resource == Resource.PAGES && allocationFails.getAsBoolean()) {
      throw Refusal.overloaded("out of memory (an injected failure)");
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
    for (Account account = this; account != null; account = account.parent) {
      account.used[resource.ordinal()] += amount;
    }
  }

  public void refund(Resource resource, long amount) {
    charge(resource, -amount);
  }

  public long used(Resource resource) {
    return used[resource.ordinal()];
  }
}
