package dev.capvm.kernel.process;

import dev.capvm.kernel.cap.CapSet;
import dev.capvm.kernel.cap.CapTable;
import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.cap.Origin;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.EventStream;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.memory.AddressSpace;
import dev.capvm.kernel.memory.Anonymous;
import dev.capvm.kernel.memory.Area;
import dev.capvm.kernel.memory.Executable;
import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.security.Descriptor;
import dev.capvm.kernel.security.Guids;
import dev.capvm.kernel.security.Mitigations;
import dev.capvm.kernel.security.SecurityBlock;
import dev.capvm.kernel.state.SplitMix;
import dev.capvm.schema.abi.Mitigation;
import dev.capvm.schema.abi.Quota;
import dev.capvm.schema.abi.RingConstants;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Creates processes by spawn and fork, and replaces their programs by exec.
 *
 * <p>Each operation must happen whole or not at all. So it first checks all that it can, then
 * builds the address space, which is the last step that may refuse, and only then changes anything
 * that a guest can see. A failed spawn leaves the parent's capabilities where they were, and a
 * failed exec returns to the old program.
 */
public final class Launcher {
  private final ProcessTable table;
  private final ProcessCache cache;
  private final Loader loader;
  private final Threads threads;
  private final EventStream events;
  private final SplitMix guids;

  public Launcher(
      ProcessTable table,
      ProcessCache cache,
      Loader loader,
      Threads threads,
      EventStream events,
      SplitMix guids) {
    this.table = table;
    this.cache = cache;
    this.loader = loader;
    this.threads = threads;
    this.events = events;
    this.guids = guids;
  }

  /** Starts init. */
  public GuestProcess boot(Job job, Launch launch) {
    return launch(null, job, job.account(), launch.mitigations(), launch);
  }

  /** Starts a child. The parent has room for its handle afterwards. */
  public GuestProcess spawn(GuestProcess parent, Launch launch) {
    requireMayHaveChild(parent, parent.job(), parent.account());
    parent.account().require(Resource.SLOTS, launch.grants().size() + 1L);
    parent.account().require(Resource.TABLE_ROWS, launch.grants().size() + 1L);
    Mitigations mitigations = parent.security.mitigations().with(launch.mitigations());
    return launch(parent, parent.job(), parent.account(), mitigations, launch);
  }

  /** Starts a child that draws on {@code job}. The parent pays only for the handle. */
  public GuestProcess spawnInto(Job job, GuestProcess parent, Launch launch) {
    requireMayHaveChild(parent, job, job.account());
    parent.caps().requireRoom(1);
    Mitigations mitigations = parent.security.mitigations().with(launch.mitigations());
    // The two accounts may have a limit in common, so the handle's slot is held meanwhile.
    parent.account().charge(Resource.SLOTS, 1);
    try {
      return launch(parent, job, job.account(), mitigations, launch);
    } finally {
      parent.account().refund(Resource.SLOTS, 1);
    }
  }

  private GuestProcess launch(
      @Nullable GuestProcess parent,
      Job job,
      Account sponsor,
      Mitigations mitigations,
      Launch launch) {
    CapSet.requireName(launch.name());
    CapSet.requireNames(launch.grants().stream().map(Grant::name).toList());
    int pid = nextPid(sponsor);
    int stackBytes = Loader.stackBytes(launch.stackBytes());
    Account account = sponsor.narrowed(launch.quota());
    CapTable caps = new CapTable(account);
    caps.requireRoom(launch.grants().size());
    Executable program = launch.program();
    SecurityBlock security =
        new SecurityBlock(
            Guids.next(guids), program.file().signer(), mitigations, launch.descriptor());
    boolean hasCapSet = !launch.grants().isEmpty();
    AddressSpace space =
        loader.load(program, launch.arguments(), stackBytes, hasCapSet, account, security);

    ProcessInfo info = describe(pid, launch.name(), parent, program, security);
    GuestProcess process = new GuestProcess(info, security, job, account, sponsor, caps, events);
    admit(process, parent, space, stackBytes);
    List<CapSet.Entry> named = new ArrayList<>();
    for (Grant grant : launch.grants()) {
      Capability capability = grant.make().get();
      long id = caps.insert(capability);
      named.add(new CapSet.Entry(grant.name(), id, capability.object().interfaceId()));
    }
    publish(process, new CapSet(named));
    threads.startFirst(process);
    announce(process, new Event.Spawned(events.now(), info, security.mitigations()));
    return process;
  }

  /** Copies a process, and returns the child's thread. The parent has room for the handle. */
  public GuestThread fork(GuestThread caller) {
    GuestProcess parent = caller.process();
    requireMayHaveChild(parent, parent.job(), parent.account());
    parent.caps().requireRoomToFork();
    parent.account().require(Resource.KERNEL_BYTES, caller.context().shadowStackLimit());
    int pid = nextPid(parent.account());
    AddressSpace space = parent.space().fork(caller.ringAddress());

    SecurityBlock security =
        new SecurityBlock(
            Guids.next(guids),
            parent.security.protection(),
            parent.security.mitigations(),
            Descriptor.OPEN);
    ProcessInfo info = describe(pid, parent.info.name(), parent, space.executable(), security);
    CapTable caps = parent.caps().fork(parent.step(Origin.How.FORKED, ""));
    GuestProcess child =
        new GuestProcess(
            info, security, parent.job(), parent.account(), parent.account(), caps, events);
    admit(child, parent, space, parent.stackBytes);
    child.setSyscallHandler(parent.syscallHandler());
    child.setFaultHandler(parent.faultHandler());
    publish(child, parent.capSet.heldBy(caps));
    GuestThread thread = threads.startForked(child, caller);
    announce(child, new Event.Forked(events.now(), info, security.mitigations()));
    return thread;
  }

  /** Replaces a process's image. It keeps the capabilities in {@code kept}, and no others. */
  public void exec(
      GuestProcess process,
      Executable program,
      ProgramArguments arguments,
      Set<Long> kept,
      CapSet named) {
    SecurityBlock security = process.security.running(program.file().signer());
    boolean hasCapSet = !named.entries().isEmpty();
    AddressSpace space =
        loader.load(program, arguments, process.stackBytes, hasCapSet, process.account(), security);

    threads.endAll(process);
    for (CapTable.Entry entry : process.caps().entries()) {
      if (kept.contains(entry.id())) {
        entry.capability().object().holderExeced();
      } else {
        process.caps().release(entry.id());
      }
    }
    process.space().destroy();
    process.space = space;
    if (security.isRaisedFrom(process.security)) {
      dropArrangements(process);
    }
    process.security = security;
    process.setSyscallHandler(0);
    process.setFaultHandler(0);
    process.info = process.info.running(program.file().name(), security.protection());
    cache.update(process.info);
    publish(process, named);
    threads.startFirst(process);
    events.emit(new Event.Execed(events.now(), process.info, security.mitigations()));
  }

  /**
   * Undoes all by which a less trusted image could still end, halt, burden or mislead the program
   * that replaces it. Its mitigations stay, since they only take away what an exploit would need.
   */
  private static void dropArrangements(GuestProcess process) {
    process.family().diesWithParent = false;
    process.family().isSubreaper = false;
    process.grants().clear();
    process.setStopped(false);
  }

  private static void requireMayHaveChild(GuestProcess parent, Job job, Account sponsor) {
    if (parent.security.has(Mitigation.NO_CHILD_PROCESS)) {
      throw Refusal.failed("no_child_process: this process can neither spawn nor fork");
    }
    job.requireOpen();
    sponsor.require(Resource.DESCENDANTS, 1);
  }

  /** A free pid may be one that another job has reserved, so the account is asked too. */
  private int nextPid(Account sponsor) {
    int pid = table.nextPid();
    sponsor.require(Resource.PIDS, 1);
    return pid;
  }

  private ProcessInfo describe(
      int pid,
      String name,
      @Nullable GuestProcess parent,
      Executable program,
      SecurityBlock security) {
    return new ProcessInfo(
        pid,
        security.guid(),
        name,
        parent == null ? 0 : parent.pid(),
        parent == null ? null : parent.security.guid(),
        program.file().name(),
        security.protection(),
        events.now(),
        null,
        parent == null ? null : parent.security.guid());
  }

  private void admit(
      GuestProcess process, @Nullable GuestProcess parent, AddressSpace space, int stackBytes) {
    process.space = space;
    process.stackBytes = stackBytes;
    process.chargeSponsor(1);
    process.job().add(process);
    if (parent != null) {
      process.family().joinUnder(process, parent, Family.Claim.HANDLE);
    }
    table.add(process);
    cache.update(process.info);
  }

  /** Records the names of the process's capabilities, and writes the page that lists them. */
  private static void publish(GuestProcess process, CapSet capSet) {
    process.capSet = capSet;
    Area page = process.space().areaAt(RingConstants.CAP_SET_ADDRESS);
    if (page != null && page.backing() == Anonymous.CAP_SET) {
      process.space().pager().write(page.start(), capSet.toPage());
    }
  }

  private void announce(GuestProcess process, Event birth) {
    events.emit(birth);
    if (events.isTracing()) {
      process.caps().entries().forEach(entry -> process.announce(entry.id(), entry.capability()));
    }
  }

  /** Everything that a spawn asks for. */
  public record Launch(
      String name,
      Executable program,
      ProgramArguments arguments,
      List<Grant> grants,
      Quota.Reader quota,
      int stackBytes,
      Mitigations mitigations,
      Descriptor descriptor) {}

  /**
   * A grant that has passed every check.
   *
   * @param make makes the capability, and takes it from the granter if it is moved
   */
  public record Grant(String name, Supplier<Capability> make) {}
}
