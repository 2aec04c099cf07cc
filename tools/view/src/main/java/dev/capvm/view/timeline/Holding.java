package dev.capvm.view.timeline;

import dev.capvm.inspect.snapshot.CapEntry;

/** A capability's stay in one slot of one process. */
public final class Holding {
  private final ProcessHistory holder;
  private final Target target;
  private final CapEntry entry;
  private final boolean isOwner;
  private final long from;
  long revokedFrom = Timeline.FOREVER;
  long until = Timeline.FOREVER;

  Holding(ProcessHistory holder, Target target, CapEntry entry, boolean isOwner, long from) {
    this.holder = holder;
    this.target = target;
    this.entry = entry;
    this.isOwner = isOwner;
    this.from = from;
  }

  public ProcessHistory holder() {
    return holder;
  }

  public Target target() {
    return target;
  }

  /** The capability as the {@code caps} view showed it on arrival. */
  public CapEntry entry() {
    return entry;
  }

  /** Whether it is the right to serve its target, and not the right to call it. */
  public boolean isOwner() {
    return isOwner;
  }

  public long from() {
    return from;
  }

  public long revokedFrom() {
    return revokedFrom;
  }

  public long until() {
    return until;
  }
}
