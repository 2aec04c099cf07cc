package dev.capvm.kernel.service;

import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.memory.FileStore;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.Hardening;
import dev.capvm.kernel.process.Launcher;
import dev.capvm.kernel.process.Launcher.Launch;
import dev.capvm.kernel.process.ProgramArguments;
import dev.capvm.kernel.process.Reaper;
import dev.capvm.kernel.security.Descriptor;
import dev.capvm.kernel.security.Mitigations;
import dev.capvm.schema.abi.ProcessSpawner;
import dev.capvm.schema.abi.Transferability;

/** Lets its holder create child processes, by spawn or fork, and gives it a handle to each. */
public final class SpawnerService extends Service
    implements ProcessSpawner.Server<Invocation, MethodStatus> {
  private final Launcher launcher;
  private final Reaper reaper;
  private final Hardening hardening;
  private final FileStore files;
  private final Grants grants;

  public SpawnerService(
      Launcher launcher, Reaper reaper, Hardening hardening, FileStore files, Grants grants) {
    super("spawner", ProcessSpawner.ID, Transferability.COPY);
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
    Launch launch =
        new Launch(
            params.getName().toString(),
            Binaries.resolve(params.getBinary(), parent, files),
            new ProgramArguments(params.getArgs(), params.getEnvironment()),
            grants.check(parent, params.getGrants()),
            params.getQuota(),
            params.getStackBytes(),
            Mitigations.of(params.getMitigations()),
            params.hasDescriptor() ? Descriptor.of(params.getDescriptor()) : Descriptor.OPEN);
    GuestProcess child = launcher.spawn(parent, launch);
    results.setHandle(giveHandle(call, child));
    results.setPid(child.pid());
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus fork(
      Invocation call,
      ProcessSpawner.ForkParams.Reader params,
      ProcessSpawner.ForkResults.Builder results) {
    GuestThread child = launcher.fork(call.thread());
    call.finishIn(child);
    results.setHandle(giveHandle(call, child.process()));
    results.setPid(child.process().pid());
    return MethodStatus.DONE;
  }

  private int giveHandle(Invocation call, GuestProcess child) {
    return call.giveNew(new ProcessHandleService(child, reaper, hardening, grants));
  }
}
