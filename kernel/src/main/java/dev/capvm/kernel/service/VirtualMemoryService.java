package dev.capvm.kernel.service;

import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.memory.AddressSpace;
import dev.capvm.kernel.memory.Anonymous;
import dev.capvm.kernel.memory.Area;
import dev.capvm.kernel.memory.Backing;
import dev.capvm.kernel.memory.FileView;
import dev.capvm.kernel.memory.Layout;
import dev.capvm.kernel.memory.SharedView;
import dev.capvm.kernel.memory.StoredFile;
import dev.capvm.kernel.process.Hardening;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.machine.Permissions;
import dev.capvm.schema.abi.VirtualMemory;

/** Lets a process map, unmap and protect memory in its own address space. */
public final class VirtualMemoryService extends BoundService
    implements VirtualMemory.Server<Invocation, MethodStatus> {
  private static final int ALL = Permissions.READ | Permissions.WRITE | Permissions.EXECUTE;

  private final Hardening hardening;

  /** Whether a mapping that allows no access costs nothing until it does. */
  private final boolean reserves;

  public VirtualMemoryService(Hardening hardening, boolean reserves) {
    super("memory", VirtualMemory.ID);
    this.hardening = hardening;
    this.reserves = reserves;
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return VirtualMemory.dispatch(this, call);
  }

  @Override
  protected boolean isSafeOnTick() {
    return false;
  }

  @Override
  public MethodStatus map(
      Invocation call,
      VirtualMemory.MapParams.Reader params,
      VirtualMemory.MapResults.Builder results) {
    long size = Layout.requireSize(params.getSize());
    results.setAddress(
        place(call, params.getAddress(), size, params.getPermissions(), Anonymous.MEMORY, 0));
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus mapObject(
      Invocation call,
      VirtualMemory.MapObjectParams.Reader params,
      VirtualMemory.MapObjectResults.Builder results) {
    Capability capability = call.process().caps().require(params.getObject());
    MemoryObjectService object = MemoryObjectService.of(capability);
    long size = Layout.requireSize(params.getSize());
    long offset = requireWithin(params.getOffset(), size, object.memory().size());
    SharedView view =
        new SharedView(
            object.memory(), object.isWritable(), capability.lease(), call.process().space());
    results.setAddress(
        place(call, params.getAddress(), size, params.getPermissions(), view, offset));
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus mapFile(
      Invocation call,
      VirtualMemory.MapFileParams.Reader params,
      VirtualMemory.MapFileResults.Builder results) {
    Capability capability = call.process().caps().require(params.getBootPackage());
    if (!(capability.object() instanceof BootPackageService bootPackage)) {
      throw Refusal.invalid("the capability is not a BootPackage");
    }
    StoredFile file = bootPackage.require(params.getPath().toString());
    long size = Layout.requireSize(params.getSize());
    long offset = requireWithin(params.getOffset(), size, Layout.roundUp(file.bytes().length));
    Backing backing =
        capability.lease() == null
            ? file
            : new FileView(file, capability.lease(), call.process().space());
    results.setAddress(
        place(call, params.getAddress(), size, params.getPermissions(), backing, offset));
    return MethodStatus.DONE;
  }

  private long place(
      Invocation call, long wanted, long size, byte permit, Backing backing, long offset) {
    AddressSpace space = call.process().space();
    int permissions = permissionsOf(permit);
    long start = wanted == 0 ? space.findFree(size) : wanted;
    Layout.requireRange(start, size);
    long lowest = Layout.lowestMapping(space.program());
    if (start < lowest) {
      throw Refusal.invalid("nothing can be mapped below 0x" + Long.toHexString(lowest));
    }
    Area area =
        reserves && permissions == Permissions.NONE
            ? Area.reserved(start, start + size, backing, offset)
            : new Area(start, start + size, permissions, backing, offset);
    hardening.requireMappable(call.process().security(), area, permissions);
    space.map(area);
    return start;
  }

  @Override
  public MethodStatus unmap(
      Invocation call,
      VirtualMemory.UnmapParams.Reader params,
      VirtualMemory.UnmapResults.Builder results) {
    long size = Layout.requireSize(params.getSize());
    Layout.requireRange(params.getAddress(), size);
    call.process().space().unmap(params.getAddress(), params.getAddress() + size);
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus protect(
      Invocation call,
      VirtualMemory.ProtectParams.Reader params,
      VirtualMemory.ProtectResults.Builder results) {
    AddressSpace space = call.process().space();
    long start = params.getAddress();
    long size = Layout.requireSize(params.getSize());
    Layout.requireRange(start, size);
    int permissions = permissionsOf(params.getPermissions());
    for (Area area : space.areas(start, start + size)) {
      hardening.requireMappable(call.process().security(), area, permissions);
    }
    space.protect(start, start + size, permissions);
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus describe(
      Invocation call,
      VirtualMemory.DescribeParams.Reader params,
      VirtualMemory.DescribeResults.Builder results) {
    long address = params.getAddress();
    Area area = address < 0 ? null : call.process().space().areaFrom(address);
    if (area != null) {
      results.setStart(area.start());
      results.setEnd(area.end());
      results.setPermissions((byte) area.permissions());
      results.setBacking(backingOf(area));
    }
    return MethodStatus.DONE;
  }

  private static VirtualMemory.Backing backingOf(Area area) {
    if (area.backing() instanceof Anonymous purpose) {
      return purpose == Anonymous.MEMORY
          ? VirtualMemory.Backing.ANONYMOUS
          : VirtualMemory.Backing.KERNEL;
    }
    return area.isShared() ? VirtualMemory.Backing.SHARED : VirtualMemory.Backing.FILE;
  }

  /**
   * Converts the schema's permission bits, which equal the machine's. Any access implies read
   * access, because an x86 page table cannot express write-only or execute-only pages.
   */
  private static int permissionsOf(byte permit) {
    if ((permit & ~ALL) != 0) {
      throw Refusal.invalid("unknown permission bits");
    }
    return permit == 0 ? Permissions.NONE : permit | Permissions.READ;
  }

  private static long requireWithin(long offset, long size, long limit) {
    if (offset < 0 || offset > limit - size || Layout.pageOf(offset) != offset) {
      throw Refusal.invalid("the offset and size must name whole pages of the object or file");
    }
    return offset;
  }
}
