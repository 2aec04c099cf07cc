package dev.capvm.kernel.memory;

import dev.capvm.kernel.cap.Lease;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.machine.Permissions;
import org.jspecify.annotations.Nullable;

/** One mapping of shared memory into one address space. It ends with its capability's lease. */
public final class SharedView implements Backing, Lease.Dependent {
  private final SharedMemory memory;
  private final boolean writable;
  private final @Nullable Lease lease;
  private final AddressSpace space;

  /** Bounds of the addresses that it was mapped at. Parts may have been unmapped since. */
  private long start;

  private long end;
  private long mappedBytes;

  public SharedView(
      SharedMemory memory, boolean writable, @Nullable Lease lease, AddressSpace space) {
    this.memory = memory;
    this.writable = writable;
    this.lease = lease;
    this.space = space;
  }

  public SharedMemory memory() {
    return memory;
  }

  void requirePermitted(int permissions) {
    if ((permissions & Permissions.EXECUTE) != 0) {
      throw Refusal.failed("shared memory is never executable");
    }
    if ((permissions & Permissions.WRITE) != 0 && !writable) {
      throw Refusal.failed("the memory object is read-only");
    }
  }

  SharedView forChild(AddressSpace child) {
    return new SharedView(memory, writable, lease, child);
  }

  /** Called once, for the one area that the view starts as. */
  void mapped(Area area) {
    start = area.start();
    end = area.end();
    mappedBytes = area.size();
    memory.retain();
    if (lease != null) {
      lease.add(this);
    }
  }

  void unmapped(Area part) {
    mappedBytes -= part.size();
    if (mappedBytes == 0) {
      memory.release();
      if (lease != null) {
        lease.remove(this);
      }
    }
  }

  @Override
  public void revoke() {
    for (Area area : space.areas(start, end)) {
      if (area.backing().equals(this)) {
        space.remove(area.start(), area.end());
      }
    }
  }

  @Override
  public int frame(long offset, FramePool frames) {
    return memory.frame(offset);
  }

  @Override
  public void peek(long offset, byte[] page) {
    memory.read(offset, page);
  }
}
