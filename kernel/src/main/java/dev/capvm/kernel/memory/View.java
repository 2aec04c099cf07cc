package dev.capvm.kernel.memory;

import dev.capvm.kernel.cap.Lease;
import org.jspecify.annotations.Nullable;

/**
 * One mapping that was made through a capability, into one address space. It ends with that
 * capability's lease. The guest may have cut it into pieces since, so it keeps track of them, and
 * revoking it never has to look at any other mapping.
 */
public abstract sealed class View implements Backing, Lease.Dependent permits SharedView, FileView {
  private final @Nullable Lease lease;
  private final AddressSpace space;
  private final RangeSet pieces = new RangeSet();

  View(@Nullable Lease lease, AddressSpace space) {
    this.lease = lease;
    this.space = space;
  }

  /** The lease that it ends with, or null if its capability cannot be revoked. */
  public final @Nullable Lease lease() {
    return lease;
  }

  /** A view of the same pages under the same lease, for a forked child. */
  abstract View forChild(AddressSpace child);

  /** Called once, for the one area that the view starts as. */
  void mapped(Area area) {
    pieces.add(area.start(), area.end());
    if (lease != null) {
      lease.add(this);
    }
  }

  final void unmapped(Area part) {
    pieces.remove(part.start(), part.end());
    if (pieces.isEmpty()) {
      ended();
    }
  }

  /** Called once, when the last piece is unmapped. */
  void ended() {
    if (lease != null) {
      lease.remove(this);
    }
  }

  @Override
  public final void revoke() {
    for (RangeSet.Range piece; (piece = pieces.from(0)) != null; ) {
      space.remove(piece.start(), piece.end());
    }
  }
}
