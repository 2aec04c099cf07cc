package dev.capvm.kernel.memory;

import dev.capvm.machine.Permissions;
import org.jspecify.annotations.Nullable;

/**
 * A run of pages with one backing and one set of permissions.
 *
 * @param offset where in the backing the area starts
 * @param lastUse which of write and execute it last allowed. That outlasts a read-only spell, so
 *     {@code wxp} cannot be dodged in two steps
 * @param isReserved whether it has never allowed any access. It then has no pages, and costs none
 */
public record Area(
    long start,
    long end,
    int permissions,
    Backing backing,
    long offset,
    int lastUse,
    boolean isReserved) {
  private static final int USES = Permissions.WRITE | Permissions.EXECUTE;

  public Area(long start, long end, int permissions, Backing backing, long offset) {
    this(start, end, permissions, backing, offset, permissions & USES, false);
  }

  /** An area that only holds its addresses, until it is made accessible. */
  public static Area reserved(long start, long end, Backing backing, long offset) {
    return new Area(start, end, Permissions.NONE, backing, offset, 0, true);
  }

  public long size() {
    return end - start;
  }

  public boolean allows(int permission) {
    return (permissions & permission) == permission;
  }

  public boolean isShared() {
    return backing instanceof SharedView;
  }

  public long offsetOf(long address) {
    return offset + address - start;
  }

  /** The part of this area that lies between two addresses. */
  Area clip(long from, long to) {
    long first = Math.max(start, from);
    return new Area(
        first, Math.min(end, to), permissions, backing, offsetOf(first), lastUse, isReserved);
  }

  Area withPermissions(int granted) {
    int use = (granted & USES) != 0 ? granted & USES : lastUse;
    return new Area(
        start, end, granted, backing, offset, use, isReserved && granted == Permissions.NONE);
  }

  Area withBacking(Backing other) {
    return new Area(start, end, permissions, other, offset, lastUse, isReserved);
  }

  /** This area and the one after it as one, or null if they differ. */
  @Nullable Area joinedWith(Area next) {
    boolean continues =
        end == next.start
            && permissions == next.permissions
            && lastUse == next.lastUse
            && isReserved == next.isReserved
            && backing.equals(next.backing)
            && (backing instanceof Anonymous || offsetOf(end) == next.offset);
    return continues
        ? new Area(start, next.end, permissions, backing, offset, lastUse, isReserved)
        : null;
  }
}
