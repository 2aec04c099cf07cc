package dev.capvm.kernel.service;

import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.memory.FileStore;
import dev.capvm.kernel.memory.StoredFile;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.Hardening;
import dev.capvm.kernel.process.Job;
import dev.capvm.kernel.process.Launcher;
import dev.capvm.kernel.process.Launcher.Launch;
import dev.capvm.kernel.process.ProgramArguments;
import dev.capvm.kernel.process.Reaper;
import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.security.Descriptor;
import dev.capvm.kernel.security.Mitigations;
import dev.capvm.schema.abi.ProcessSpawner;
import dev.capvm.schema.abi.Transferability;
import java.util.ArrayList;
import java.util.List;
import org.capnproto.Text;
import org.jspecify.annotations.Nullable;

/**
 * Lets its holder create child processes, by spawn or fork, and gives it a handle to each. A
 * limited spawner is a facet that starts only the programs on its list.
 */
public final class SpawnerService extends Service
    implements ProcessSpawner.Server<Invocation, MethodStatus> {
  public static final int MAX_PROGRAMS = 256;

  private final Launcher launcher;
  private final Reaper reaper;
  private final Hardening hardening;
  private final FileStore files;
  private final Grants grants;

  /** The only programs that it may spawn, or null if it is not limited. */
  private final @Nullable List<StoredFile> programs;

  public SpawnerService(
      Launcher launcher, Reaper reaper, Hardening hardening, FileStore files, Grants grants) {
    this(launcher, reaper, hardening, files, grants, null);
  }

  private SpawnerService(
      Launcher launcher,
      Reaper reaper,
      Hardening hardening,
      FileStore files,
      Grants grants,
      @Nullable List<StoredFile> programs) {
    super(
        programs == null ? "spawner" : "limited spawner", ProcessSpawner.ID, Transferability.COPY);
    this.programs = programs;
    this.launcher = launcher;
    this.reaper = reaper;
    this.hardening = hardening;
    this.files = files;
    this.grants = grants;
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return ProcessSpawner.dispatch(this, call);
  }

  @Override
  protected boolean isSafeOnTick() {
    return false;
  }

  @Override
  public MethodStatus spawn(
      Invocation call,
      ProcessSpawner.SpawnParams.Reader params,
      ProcessSpawner.SpawnResults.Builder results) {
    GuestProcess parent = call.process();
    if (programs != null) {
      if (!params.getBinary().isPath()) {
        throw Refusal.failed("a limited spawner starts only packaged programs");
      }
      requireListed(params.getBinary().getPath().toString());
    }
    Job job =
        params.getJob() == 0 ? null : JobService.jobOf(parent.caps().require(params.getJob()));
    Account payer = job == null ? parent.account() : job.account();
    Launch launch =
        new Launch(
            params.getName().toString(),
            Binaries.resolve(params.getBinary(), parent, payer, files),
            new ProgramArguments(params.getArgs(), params.getEnvironment()),
            grants.check(parent, params.getGrants()),
            params.getQuota(),
            params.getStackBytes(),
            Mitigations.of(params.getMitigations()),
            params.hasDescriptor() ? Descriptor.of(params.getDescriptor()) : Descriptor.OPEN);
    GuestProcess child =
        job == null ? launcher.spawn(parent, launch) : launcher.spawnInto(job, parent, launch);
    results.setHandle(giveHandle(call, child));
    results.setPid(child.pid());
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus fork(
      Invocation call,
      ProcessSpawner.ForkParams.Reader params,
      ProcessSpawner.ForkResults.Builder results) {
    if (programs != null) {
      throw Refusal.failed("a limited spawner cannot fork");
    }
    GuestThread child = launcher.fork(call.thread());
    call.finishIn(child);
    results.setHandle(giveHandle(call, child.process()));
    results.setPid(child.process().pid());
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus limitTo(
      Invocation call,
      ProcessSpawner.LimitToParams.Reader params,
      ProcessSpawner.LimitToResults.Builder results) {
    if (params.getPrograms().size() > MAX_PROGRAMS) {
      throw Refusal.invalid("a spawner can be limited to at most " + MAX_PROGRAMS + " programs");
    }
    List<StoredFile> listed = new ArrayList<>();
    for (Text.Reader path : params.getPrograms()) {
      listed.add(requireListed(path.toString()));
    }
    call.process().caps().requireRoom(1);
    results.setSpawner(
        call.giveFacet(
            new SpawnerService(launcher, reaper, hardening, files, grants, List.copyOf(listed))));
    return MethodStatus.DONE;
  }

  /** A limited spawner gives one answer for all other paths, so it does not reveal which exist. */
  private StoredFile requireListed(String path) {
    if (programs == null) {
      return files.require(path);
    }
    StoredFile file = files.find(path);
    if (file == null || !programs.contains(file)) {
      throw Refusal.failed("\"" + path + "\" is not among this spawner's programs");
    }
    return file;
  }

  @Override
  public long retainedBytes() {
    return programs == null ? 0 : (long) programs.size() * Long.BYTES;
  }

  private int giveHandle(Invocation call, GuestProcess child) {
    return call.giveNew(new ProcessHandleService(child, reaper, hardening, grants));
  }
}
