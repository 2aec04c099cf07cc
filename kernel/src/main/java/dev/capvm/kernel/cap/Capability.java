package dev.capvm.kernel.cap;

import dev.capvm.schema.abi.Transferability;
import org.jspecify.annotations.Nullable;

/**
 * The right to use one object: an unforgeable reference that lives in the kernel.
 *
 * <p>A guest never sees a capability, only the id of the {@link CapTable} slot that holds it. There
 * are no permission bits: what the holder may do is decided by which facet of the object the
 * capability refers to. A revocable one also has a {@link Lease}, which its copies inherit. A
 * non-delegable one cannot leave its process, and its copies and facets inherit that too.
 *
 * <p>Each capability is one counted reference to its object, so it must be dropped exactly once.
 */
public final class Capability implements Lease.Dependent {
  private final KernelObject object;
  private final @Nullable Lease lease;
  private final Origin origin;
  private boolean delegable = true;
  private boolean live;
  private boolean moving;

  /** The table that it is in, which must hear of whatever changes whether a fork inherits it. */
  @Nullable CapTable table;

  /** Whether that table counts it among those that a fork inherits. */
  boolean isCounted;

  /** Takes a new reference to {@code object}, which lasts until {@code lease} is revoked. */
  public Capability(KernelObject object, @Nullable Lease lease, Origin origin) {
    this(object, lease, origin, true);
  }

  private Capability(KernelObject object, @Nullable Lease lease, Origin origin, boolean live) {
    this.object = live ? object.share() : object;
    this.lease = lease;
    this.origin = origin;
    this.live = live;
    if (live && lease != null) {
      lease.add(this);
    }
  }

  /** A copy under the same lease, whose history is this one's and then {@code step}. */
  public Capability copy(Origin step) {
    return derive(object, step);
  }

  /** Like {@link #copy}, but for a facet of the object. */
  public Capability derive(KernelObject facet, Origin step) {
    return derive(facet, lease, step);
  }

  /** Like {@link #copy}, but under {@code nested}, which must end with this one's lease. */
  public Capability revocableBy(Lease nested, Origin step) {
    return derive(object, nested, step);
  }

  private Capability derive(KernelObject facet, @Nullable Lease under, Origin step) {
    Capability derived = new Capability(facet, under, step.after(origin), live);
    derived.delegable = delegable;
    return derived;
  }

  /** Keeps a new capability, and all that is made from it, in the process that it is for. */
  public Capability makeNonDelegable() {
    delegable = false;
    return this;
  }

  public boolean isDelegable() {
    return delegable;
  }

  /** How it may travel in a message. */
  public Transferability transferability() {
    return delegable ? object.transferability() : Transferability.NONE;
  }

  public void drop() {
    if (lease != null) {
      lease.remove(this);
    }
    revoke();
  }

  /** Lets go of the object at once, so that a holder cannot pin what it may no longer use. */
  @Override
  public void revoke() {
    if (live) {
      live = false;
      recount();
      object.release();
    }
  }

  /** The kernel memory that its holder pays beyond the price of a slot. It never changes. */
  public long retainedBytes() {
    return origin.retainedBytes() + object.retainedBytes();
  }

  public KernelObject object() {
    return object;
  }

  public @Nullable Lease lease() {
    return lease;
  }

  public Origin origin() {
    return origin;
  }

  public boolean isRevoked() {
    return !live;
  }

  /** Whether a queued call is moving it. It is then unusable, so that it cannot leave twice. */
  public boolean isMoving() {
    return moving;
  }

  public void setMoving(boolean moving) {
    this.moving = moving;
    recount();
  }

  private void recount() {
    if (table != null) {
      table.recount(this);
    }
  }
}
