package dev.capvm.kernel.memory;

import dev.capvm.kernel.cap.Lease;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.machine.Permissions;
import org.jspecify.annotations.Nullable;

/** One mapping of shared memory into one address space. It keeps that memory alive. */
public final class SharedView extends View {
  private final SharedMemory memory;
  private final boolean writable;

  public SharedView(
      SharedMemory memory, boolean writable, @Nullable Lease lease, AddressSpace space) {
    super(lease, space);
    this.memory = memory;
    this.writable = writable;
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

  @Override
  View forChild(AddressSpace child) {
    return new SharedView(memory, writable, lease(), child);
  }

  @Override
  void mapped(Area area) {
    memory.retain();
    super.mapped(area);
  }

  @Override
  void ended() {
    memory.release();
    super.ended();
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
