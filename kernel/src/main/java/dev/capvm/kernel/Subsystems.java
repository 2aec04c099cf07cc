package dev.capvm.kernel;

import static dev.capvm.machine.Ram.PAGE_SHIFT;

import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.cap.CapSet;
import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.cap.Origin;
import dev.capvm.kernel.event.EventStream;
import dev.capvm.kernel.ipc.Inheritance;
import dev.capvm.kernel.memory.FileStore;
import dev.capvm.kernel.memory.FramePool;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.Hardening;
import dev.capvm.kernel.process.Job;
import dev.capvm.kernel.process.Launcher;
import dev.capvm.kernel.process.Launcher.Grant;
import dev.capvm.kernel.process.Launcher.Launch;
import dev.capvm.kernel.process.Loader;
import dev.capvm.kernel.process.ProcessCache;
import dev.capvm.kernel.process.ProcessTable;
import dev.capvm.kernel.process.ProgramArguments;
import dev.capvm.kernel.process.Reaper;
import dev.capvm.kernel.process.Threads;
import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.sched.Scheduler;
import dev.capvm.kernel.sched.Timers;
import dev.capvm.kernel.security.ApprovedPrefixes;
import dev.capvm.kernel.security.Descriptor;
import dev.capvm.kernel.security.Keyring;
import dev.capvm.kernel.security.Mitigations;
import dev.capvm.kernel.service.BootPackageService;
import dev.capvm.kernel.service.CapabilityManagerService;
import dev.capvm.kernel.service.ConsoleService;
import dev.capvm.kernel.service.EntropyService;
import dev.capvm.kernel.service.FrameAllocatorService;
import dev.capvm.kernel.service.Grants;
import dev.capvm.kernel.service.JobService;
import dev.capvm.kernel.service.ProcessControlService;
import dev.capvm.kernel.service.SecurityPolicyService;
import dev.capvm.kernel.service.SpawnerService;
import dev.capvm.kernel.service.TimerService;
import dev.capvm.kernel.service.VirtualMemoryService;
import dev.capvm.kernel.state.SplitMix;
import dev.capvm.machine.Machine;
import dev.capvm.schema.abi.KernelSource;
import dev.capvm.schema.abi.ServiceCap;
import dev.capvm.schema.abi.SystemManifest;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.function.BooleanSupplier;

/**
 * Builds the parts of the kernel, connects them, and starts init.
 *
 * <p>Each part is handed the few others that it needs and never the whole kernel, so its
 * constructor shows all that it can affect. This is the one class that knows them all. It also
 * makes the kernel objects, such as the console and the spawner, to which a manifest can grant
 * capabilities.
 */
final class Subsystems {
  final EventStream events;
  final Timers timers;
  final Scheduler<GuestThread> scheduler;
  final FramePool frames;
  final Account account;
  final Job rootJob;
  final FileStore files;
  final ProcessTable processes;
  final ProcessCache cache = new ProcessCache();
  final ApprovedPrefixes prefixes = new ApprovedPrefixes();
  final Reaper reaper;
  final ConsoleService console;

  BooleanSupplier allocationFails;
  KillInjector killInjector;

  private final SplitMix guids = new SplitMix(0);
  private final SplitMix entropy = new SplitMix(0);
  private final Launcher launcher;
  private final Map<KernelSource, KernelObject> objects = new EnumMap<>(KernelSource.class);

  Subsystems(Machine machine, BootImage image, BootOptions options) {
    SystemManifest.Reader manifest = image.manifest();
    allocationFails = options.allocationFails();
    killInjector = options.killInjector();
    long addressSeed = reseed(options.seed());
    events = new EventStream(machine.cpu()::now);
    timers = new Timers(machine.cpu()::now);
    scheduler = new Scheduler<>(options.runQueue(), GuestThread::cpuShare);
    frames = new FramePool(machine.ram());
    account =
        Account.forMachine(
            manifest.getMemoryBytes() >> PAGE_SHIFT,
            manifest.getPidMax() - 1,
            () -> allocationFails.getAsBoolean());
    rootJob = Job.forMachine(account);
    files = new FileStore(image.files(), new Keyring(manifest.getTrustedKeys()), addressSeed);
    processes = new ProcessTable(manifest.getPidMax());
    console = new ConsoleService(options.console());

    // An image of release 0.1 keeps that release's rules, so that its recordings still replay.
    boolean isCurrent = manifest.getRevision() >= 1;
    machine.cpu().setKnownVendor(isCurrent);
    machine.cpu().setLenientAlignment(!isCurrent);
    Hardening hardening = new Hardening(prefixes);
    Threads threads = new Threads(machine.ram(), scheduler, timers, isCurrent);
    Loader loader = new Loader(machine, frames, hardening);
    launcher = new Launcher(processes, cache, loader, threads, events, guids);
    reaper = new Reaper(processes, cache, threads, events);

    objects.put(KernelSource.MEMORY, new VirtualMemoryService(hardening, isCurrent));
    objects.put(KernelSource.FRAMES, new FrameAllocatorService(frames));
    objects.put(
        KernelSource.MANAGER,
        new CapabilityManagerService(new Inheritance(manifest.getAncestors())));
    objects.put(
        KernelSource.CONTROL,
        new ProcessControlService(launcher, reaper, threads, hardening, files, timers));
    objects.put(KernelSource.CONSOLE, console);
    objects.put(KernelSource.TIMER, new TimerService(timers));
    objects.put(KernelSource.ENTROPY, new EntropyService(entropy));
    objects.put(
        KernelSource.SPAWNER,
        new SpawnerService(launcher, reaper, hardening, files, new Grants(this::object)));
    objects.put(
        KernelSource.BOOT_PACKAGE, new BootPackageService(image.manifestBytes(), files.listing()));
    objects.put(KernelSource.SECURITY_POLICY, new SecurityPolicyService(prefixes));
    objects.put(
        KernelSource.JOB, new JobService(rootJob, reaper, () -> scheduler.countTime(timers.now())));
  }

  /**
   * Starts the streams of GUIDs and of entropy, and returns the seed for load addresses. Recordings
   * depend on the order in which the three are drawn.
   */
  long reseed(long seed) {
    SplitMix random = new SplitMix(seed);
    long addressSeed = random.nextLong();
    guids.continueAs(random.split());
    entropy.continueAs(random.split());
    return addressSeed;
  }

  private KernelObject object(KernelSource source) {
    KernelObject object = objects.get(source);
    if (object == null) {
      throw Refusal.invalid("unknown kernel object");
    }
    return object;
  }

  void startInit(dev.capvm.schema.abi.Service.Reader init) {
    CapSet.requireCount(init.getCaps().size());
    List<Grant> grants = new ArrayList<>();
    for (ServiceCap.Reader cap : init.getCaps()) {
      if (!cap.isKernel()) {
        throw Refusal.invalid("it can hold only kernel objects");
      }
      KernelObject object = object(cap.getKernel());
      Origin origin = new Origin(Origin.How.BOOT, 0, "kernel", 0, cap.getName().toString());
      grants.add(new Grant(origin.name(), () -> new Capability(object, null, origin)));
    }
    // Init needs a job of its own only to hold a reservation.
    Job job =
        init.hasReservation()
            ? rootJob.create("init", init.getQuota(), init.getReservation(), init.getCpu())
            : rootJob;
    launcher.boot(
        job,
        new Launch(
            init.getName().toString(),
            files.executable(init.getBinary().toString()),
            new ProgramArguments(init.getArgs(), init.getEnvironment()),
            grants,
            init.getQuota(),
            init.getStackBytes(),
            Mitigations.of(init.getMitigations()),
            Descriptor.OPEN));
  }
}
