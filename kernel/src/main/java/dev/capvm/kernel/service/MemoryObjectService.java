package dev.capvm.kernel.service;

import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.memory.SharedMemory;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.MemoryObject;
import dev.capvm.schema.abi.Transferability;

/** The writable or the read-only facet of shared memory. */
final class MemoryObjectService extends Service
    implements MemoryObject.Server<Invocation, MethodStatus> {
  private final SharedMemory memory;
  private final boolean writable;

  MemoryObjectService(SharedMemory memory, boolean writable) {
    super(
        writable ? "memory object" : "read-only memory object",
        MemoryObject.ID,
        Transferability.COPY);
    this.memory = memory;
    this.writable = writable;
  }

  static MemoryObjectService of(Capability capability) {
    if (capability.object() instanceof MemoryObjectService object) {
      return object;
    }
    throw Refusal.invalid("the capability is not a MemoryObject");
  }

  SharedMemory memory() {
    return memory;
  }

  boolean isWritable() {
    return writable;
  }

  @Override
  public Object identity() {
    return memory;
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return MemoryObject.dispatch(this, call);
  }

  @Override
  public MethodStatus describe(
      Invocation call,
      MemoryObject.DescribeParams.Reader params,
      MemoryObject.DescribeResults.Builder results) {
    results.setSize(memory.size());
    results.setWritable(writable);
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus readOnly(
      Invocation call,
      MemoryObject.ReadOnlyParams.Reader params,
      MemoryObject.ReadOnlyResults.Builder results) {
    call.process().caps().requireRoom(1);
    results.setObject(call.giveFacet(new MemoryObjectService(memory, false)));
    return MethodStatus.DONE;
  }

  @Override
  public long retainedBytes() {
    return memory.retainedBytes();
  }

  @Override
  public KernelObject share() {
    memory.retain();
    return this;
  }

  @Override
  public void release() {
    memory.release();
  }
}
