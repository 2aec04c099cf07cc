package dev.capvm.kernel.service;

import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.memory.FramePool;
import dev.capvm.kernel.memory.SharedMemory;
import dev.capvm.schema.abi.FrameAllocator;

/** Makes shared memory on the caller's quota. */
public final class FrameAllocatorService extends BoundService
    implements FrameAllocator.Server<Invocation, MethodStatus> {
  private final FramePool frames;

  public FrameAllocatorService(FramePool frames) {
    super("frames", FrameAllocator.ID);
    this.frames = frames;
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return FrameAllocator.dispatch(this, call);
  }

  @Override
  public MethodStatus allocate(
      Invocation call,
      FrameAllocator.AllocateParams.Reader params,
      FrameAllocator.AllocateResults.Builder results) {
    call.process().caps().requireRoom(1);
    SharedMemory memory = new SharedMemory(params.getSize(), frames, call.process().account());
    results.setObject(call.giveNew(new MemoryObjectService(memory, true)));
    return MethodStatus.DONE;
  }
}
