package dev.capvm.inspect.snapshot;

import static dev.capvm.machine.Ram.PAGE_SHIFT;
import static dev.capvm.machine.Ram.PAGE_SIZE;

import dev.capvm.inspect.trace.Catalogs;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.ipc.Endpoint;
import dev.capvm.kernel.memory.FramePool;
import dev.capvm.kernel.memory.Pager;
import dev.capvm.kernel.memory.Program;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestProcess.Usage;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.GuestThread.Pending;
import dev.capvm.kernel.process.Holders;
import dev.capvm.kernel.ring.Ring;
import dev.capvm.machine.Register;
import dev.capvm.schema.abi.AbiSchemas;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads a kernel that is not running. */
final class LiveSnapshot implements Snapshot {
  private final Kernel kernel;
  private final String occasion;
  private @Nullable List<ProcessEntry> processes;
  private @Nullable Holders holders;
  private @Nullable BackingNumbers sources;

  LiveSnapshot(Kernel kernel, String occasion) {
    this.kernel = kernel;
    this.occasion = occasion;
  }

  @Override
  public Overview overview() {
    GuestThread current = kernel.current();
    FramePool frames = kernel.frames();
    return new Overview(
        occasion,
        kernel.now(),
        (long) frames.ram().frames() << PAGE_SHIFT,
        frames.inUse(),
        frames.highWaterMark(),
        kernel.image().manifest().getPidMax(),
        current == null ? 0 : current.process().pid(),
        current == null ? 0 : current.id(),
        kernel.approvedPrefixes(),
        kernel.pendingFault());
  }

  @Override
  public List<ProcessEntry> processes() {
    if (processes == null) {
      processes = kernel.processes().all().stream().map(this::entryOf).toList();
    }
    return processes;
  }

  private ProcessEntry entryOf(GuestProcess process) {
    ProcessEntry.Space space = null;
    long resident = 0;
    if (process.hasSpace()) {
      Pager pager = process.space().pager();
      Program program = process.space().program();
      space =
          new ProcessEntry.Space(
              pager.table().root(), sources().numberOf(program.file()), program.base());
      resident = pager.residentPages();
    }
    Usage usage = process.usage();
    return new ProcessEntry(
        process.info(),
        process.state(),
        process.security(),
        new ProcessEntry.Counters(
            usage.cpuNanoseconds(),
            resident,
            usage.pageFaults(),
            usage.voluntarySwitches(),
            usage.forcedSwitches()),
        process.family().isSubreaper(),
        process.family().diesWithParent(),
        process.threads().size(),
        space);
  }

  @Override
  public List<JobEntry> jobs() {
    return kernel.rootJob().withDescendants().stream().map(JobEntry::of).toList();
  }

  @Override
  public List<ProcessInfo> dead() {
    return kernel.processCache().dead();
  }

  @Override
  public Stream<ThreadEntry> threads(ProcessEntry process) {
    return find(process).threads().stream().map(this::entryOf);
  }

  private ThreadEntry entryOf(GuestThread thread) {
    Ring ring = thread.ring();
    return new ThreadEntry(
        thread.id(),
        thread.isBlocked(),
        Arrays.stream(Register.values()).map(thread.context()::get).toList(),
        ByteBuffer.wrap(thread.context().fxsave()).asReadOnlyBuffer(),
        new ThreadEntry.Queues(
            thread.ringAddress(),
            ring.isCorrupt(),
            ring.consumed(),
            ring.submissions(),
            ring.completions()),
        thread.pending().stream().map(this::operationOf).toList());
  }

  private ThreadEntry.Operation operationOf(Pending pending) {
    if (holders == null) {
      holders = new Holders(kernel.processes().all());
    }
    Wait wait = pending.describe(holders);
    return new ThreadEntry.Operation(
        pending.submission(), wait.what(), wait.peers().stream().map(ProcessInfo::pid).toList());
  }

  @Override
  public Stream<CapEntry> caps(ProcessEntry entry) {
    GuestProcess process = find(entry);
    Map<Long, String> names = capNames(process);
    return process.caps().entries().stream().map(cap -> entryOf(cap.id(), cap.capability(), names));
  }

  static Map<Long, String> capNames(GuestProcess process) {
    Map<Long, String> names = new HashMap<>();
    process.capSet().entries().forEach(named -> names.put(named.id(), named.name()));
    return names;
  }

  static CapEntry entryOf(long id, Capability capability, Map<Long, String> names) {
    KernelObject object = capability.object();
    return new CapEntry(
        id,
        names.getOrDefault(id, capability.origin().name()),
        object.describe(),
        object.interfaceId(),
        object.badge(),
        capability.transferability().name().toLowerCase(Locale.ROOT),
        stateOf(capability),
        capability.origin(),
        sideOf(object));
  }

  private static CapEntry.State stateOf(Capability capability) {
    if (capability.isRevoked()) {
      return CapEntry.State.REVOKED;
    } else if (capability.isMoving()) {
      return CapEntry.State.MOVING;
    }
    return capability.lease() == null ? CapEntry.State.LIVE : CapEntry.State.REVOCABLE;
  }

  private static CapEntry.@Nullable EndpointSide sideOf(KernelObject object) {
    if (object instanceof Endpoint.Owner owner) {
      return sideOf(owner.endpoint(), true, owner.openCalls());
    }
    return object instanceof Endpoint.Target target ? sideOf(target.endpoint(), false, 0) : null;
  }

  private static CapEntry.EndpointSide sideOf(Endpoint endpoint, boolean isOwner, int openCalls) {
    return new CapEntry.EndpointSide(
        endpoint.number(),
        endpoint.servedInterface(),
        isOwner,
        endpoint.queuedCalls(),
        endpoint.waitingReceivers(),
        openCalls,
        endpoint.isDataOnly());
  }

  @Override
  public List<Mapping> mappings(ProcessEntry entry) {
    GuestProcess process = find(entry);
    return process.hasSpace()
        ? process.space().areas().stream().map(sources()::mappingOf).toList()
        : List.of();
  }

  @Override
  public byte[] frame(int number) {
    byte[] page = new byte[PAGE_SIZE];
    if (number > 0 && kernel.frames().references(number) > 0) {
      kernel.frames().ram().read(FramePool.addressOf(number), page, 0, PAGE_SIZE);
    }
    return page;
  }

  @Override
  public List<String> files() {
    return sources().names();
  }

  @Override
  public byte[] file(int number) {
    return sources().file(number).bytes();
  }

  @Override
  public int sharedObjects() {
    return sources().objectCount();
  }

  @Override
  public int[] sharedFrames(int object) {
    return sources().framesOf(object);
  }

  @Override
  public List<byte[]> schemas() {
    return Stream.concat(
            Stream.of(AbiSchemas.bytes()), Catalogs.requestsOf(kernel.image()).stream())
        .toList();
  }

  private GuestProcess find(ProcessEntry entry) {
    return Objects.requireNonNull(kernel.processes().find(entry.pid()), "the kernel has run on");
  }

  private BackingNumbers sources() {
    if (sources == null) {
      sources = new BackingNumbers(kernel.processes().all());
    }
    return sources;
  }
}
