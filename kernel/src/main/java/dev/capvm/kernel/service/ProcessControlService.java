package dev.capvm.kernel.service;

import dev.capvm.kernel.cap.CapSet;
import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Outcome;
import dev.capvm.kernel.memory.FileStore;
import dev.capvm.kernel.memory.Layout;
import dev.capvm.kernel.memory.Program;
import dev.capvm.kernel.process.Arguments;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.Hardening;
import dev.capvm.kernel.process.Inbox;
import dev.capvm.kernel.process.Launcher;
import dev.capvm.kernel.process.Reaper;
import dev.capvm.kernel.process.Task;
import dev.capvm.kernel.process.Threads;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.sched.Timers;
import dev.capvm.kernel.security.Guids;
import dev.capvm.kernel.security.Mitigations;
import dev.capvm.machine.Register;
import dev.capvm.schema.abi.KeptCap;
import dev.capvm.schema.abi.ProcessControl;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.BooleanSupplier;

/** The caller's own process and threads. */
public final class ProcessControlService extends BoundService
    implements ProcessControl.Server<Invocation, Outcome> {
  private final Launcher launcher;
  private final Reaper reaper;
  private final Threads threads;
  private final Hardening hardening;
  private final FileStore files;
  private final Parking parking;

  public ProcessControlService(
      Launcher launcher,
      Reaper reaper,
      Threads threads,
      Hardening hardening,
      FileStore files,
      Timers timers) {
    super("control", ProcessControl.ID);
    this.launcher = launcher;
    this.reaper = reaper;
    this.threads = threads;
    this.hardening = hardening;
    this.files = files;
    this.parking = new Parking(timers);
  }

  @Override
  protected Outcome serve(Invocation call) {
    return ProcessControl.dispatch(this, call);
  }

  @Override
  protected boolean isSafeOnTick() {
    return false;
  }

  @Override
  public Outcome inspect(
      Invocation call,
      ProcessControl.InspectParams.Reader params,
      ProcessControl.InspectResults.Builder results) {
    call.process().writeTo(results.initReport());
    return Outcome.DONE;
  }

  @Override
  public Outcome exec(
      Invocation call,
      ProcessControl.ExecParams.Reader params,
      ProcessControl.ExecResults.Builder results) {
    GuestProcess process = call.process();
    Set<Long> kept = new HashSet<>();
    List<CapSet.Entry> named = new ArrayList<>();
    for (KeptCap.Reader keep : params.getKeep()) {
      Capability capability = process.caps().require(keep.getId());
      String name = keep.getName().toString();
      kept.add(keep.getId());
      if (!name.isEmpty()) {
        named.add(new CapSet.Entry(name, keep.getId(), capability.object().interfaceId()));
      }
    }
    CapSet.requireNames(named.stream().map(CapSet.Entry::name).toList());
    Program program = Binaries.resolve(params.getBinary(), process, files);
    Arguments arguments = new Arguments(params.getArgs(), params.getEnvironment());
    launcher.exec(process, program, arguments, kept, new CapSet(named));
    return Outcome.DONE;
  }

  @Override
  public Outcome createThread(
      Invocation call,
      ProcessControl.CreateThreadParams.Reader params,
      ProcessControl.CreateThreadResults.Builder results) {
    Task task =
        threads.create(
            call.process(), params.getEntry(), params.getArgument(), params.getStackBytes());
    results.setThread(task.id());
    return Outcome.DONE;
  }

  @Override
  public Outcome exitThread(
      Invocation call,
      ProcessControl.ExitThreadParams.Reader params,
      ProcessControl.ExitThreadResults.Builder results) {
    if (threads.isLast(call.task())) {
      reaper.end(call.process(), new ExitStatus.Exited(0));
    } else {
      threads.exit(call.task(), params.getValue(), params.getDetach());
    }
    return Outcome.DONE;
  }

  @Override
  public Outcome joinThread(
      Invocation call,
      ProcessControl.JoinThreadParams.Reader params,
      ProcessControl.JoinThreadResults.Builder results) {
    int id = params.getThread();
    BooleanSupplier collect =
        () -> {
          OptionalLong value = threads.collect(call.process(), id);
          value.ifPresent(results::setValue);
          return value.isPresent();
        };
    Task target = call.process().task(id);
    if (id == call.task().id()) {
      throw Refusal.invalid("a thread cannot join itself");
    }
    if (target != null) {
      return call.await(target.exited(), "thread " + id + " to end", null, collect);
    }
    if (!collect.getAsBoolean()) {
      throw Refusal.invalid("there is no such thread");
    }
    return Outcome.DONE;
  }

  @Override
  public Outcome park(
      Invocation call,
      ProcessControl.ParkParams.Reader params,
      ProcessControl.ParkResults.Builder results) {
    return parking.park(call, params, results);
  }

  @Override
  public Outcome unpark(
      Invocation call,
      ProcessControl.UnparkParams.Reader params,
      ProcessControl.UnparkResults.Builder results) {
    results.setWoken(
        parking.unpark(call.process().space(), params.getAddress(), params.getCount()));
    return Outcome.DONE;
  }

  @Override
  public Outcome setSegmentBases(
      Invocation call,
      ProcessControl.SetSegmentBasesParams.Reader params,
      ProcessControl.SetSegmentBasesResults.Builder results) {
    long fs = requireUserAddress(params.getFs());
    long gs = requireUserAddress(params.getGs());
    call.task().context().set(Register.FS_BASE, fs);
    call.task().context().set(Register.GS_BASE, gs);
    return Outcome.DONE;
  }

  @Override
  public Outcome setSyscallHandler(
      Invocation call,
      ProcessControl.SetSyscallHandlerParams.Reader params,
      ProcessControl.SetSyscallHandlerResults.Builder results) {
    call.process().setSyscallHandler(requireUserAddress(params.getEntry()));
    return Outcome.DONE;
  }

  private static long requireUserAddress(long address) {
    if (address < 0 || address >= Layout.USER_END) {
      throw Refusal.invalid("the address lies outside user memory");
    }
    return address;
  }

  @Override
  public Outcome becomeSubreaper(
      Invocation call,
      ProcessControl.BecomeSubreaperParams.Reader params,
      ProcessControl.BecomeSubreaperResults.Builder results) {
    call.process().family().becomeSubreaper();
    return Outcome.DONE;
  }

  @Override
  public Outcome waitOrphan(
      Invocation call,
      ProcessControl.WaitOrphanParams.Reader params,
      ProcessControl.WaitOrphanResults.Builder results) {
    Inbox<GuestProcess> ended = call.process().family().endedOrphans();
    return call.await(
        ended.arrival(),
        "an orphan to end",
        null,
        () -> {
          GuestProcess orphan = ended.poll();
          if (orphan != null) {
            results.setPid(orphan.pid());
            results.setGuid(Guids.toBytes(orphan.info().guid()));
            Objects.requireNonNull(orphan.info().status()).writeTo(results.initStatus());
            reaper.collect(orphan);
          }
          return orphan != null;
        });
  }

  @Override
  public Outcome dieWithParent(
      Invocation call,
      ProcessControl.DieWithParentParams.Reader params,
      ProcessControl.DieWithParentResults.Builder results) {
    call.process().family().dieWithParent();
    return Outcome.DONE;
  }

  @Override
  public Outcome stop(
      Invocation call,
      ProcessControl.StopParams.Reader params,
      ProcessControl.StopResults.Builder results) {
    call.process().setStopped(true);
    return Outcome.DONE;
  }

  @Override
  public Outcome restrict(
      Invocation call,
      ProcessControl.RestrictParams.Reader params,
      ProcessControl.RestrictResults.Builder results) {
    hardening.restrict(call.process(), Mitigations.of(params.getMitigations()));
    return Outcome.DONE;
  }

  /** The call's own event is the note. */
  @Override
  public Outcome note(
      Invocation call,
      ProcessControl.NoteParams.Reader params,
      ProcessControl.NoteResults.Builder results) {
    return Outcome.DONE;
  }
}
