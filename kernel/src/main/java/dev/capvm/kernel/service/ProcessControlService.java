package dev.capvm.kernel.service;

import dev.capvm.kernel.cap.CapSet;
import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.memory.Executable;
import dev.capvm.kernel.memory.FileStore;
import dev.capvm.kernel.memory.Layout;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.Hardening;
import dev.capvm.kernel.process.Inbox;
import dev.capvm.kernel.process.Launcher;
import dev.capvm.kernel.process.ProgramArguments;
import dev.capvm.kernel.process.Reaper;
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

/**
 * Lets a process act on itself: exec, manage its threads, adopt orphans and take on mitigations.
 */
public final class ProcessControlService extends BoundService
    implements ProcessControl.Server<Invocation, MethodStatus> {
  private static final int MIN_FAULT_STACK_BYTES = 2048;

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
  protected MethodStatus serve(Invocation call) {
    return ProcessControl.dispatch(this, call);
  }

  @Override
  protected boolean isSafeOnTick() {
    return false;
  }

  @Override
  public MethodStatus inspect(
      Invocation call,
      ProcessControl.InspectParams.Reader params,
      ProcessControl.InspectResults.Builder results) {
    call.process().writeTo(results.initReport());
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus exec(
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
    Executable program = Binaries.resolve(params.getBinary(), process, process.account(), files);
    ProgramArguments arguments = new ProgramArguments(params.getArgs(), params.getEnvironment());
    launcher.exec(process, program, arguments, kept, new CapSet(named));
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus createThread(
      Invocation call,
      ProcessControl.CreateThreadParams.Reader params,
      ProcessControl.CreateThreadResults.Builder results) {
    GuestThread thread =
        threads.create(
            call.process(), params.getEntry(), params.getArgument(), params.getStackBytes());
    results.setThread(thread.id());
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus exitThread(
      Invocation call,
      ProcessControl.ExitThreadParams.Reader params,
      ProcessControl.ExitThreadResults.Builder results) {
    if (threads.isLast(call.thread())) {
      reaper.end(call.process(), new ExitStatus.Exited(0));
    } else {
      threads.exit(call.thread(), params.getValue(), params.getDetach());
    }
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus joinThread(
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
    GuestThread target = call.process().thread(id);
    if (id == call.thread().id()) {
      throw Refusal.invalid("a thread cannot join itself");
    }
    if (target != null) {
      return call.await(target.exited(), "thread " + id + " to end", null, collect);
    }
    if (!collect.getAsBoolean()) {
      throw Refusal.invalid("there is no such thread");
    }
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus park(
      Invocation call,
      ProcessControl.ParkParams.Reader params,
      ProcessControl.ParkResults.Builder results) {
    return parking.park(call, params, results);
  }

  @Override
  public MethodStatus unpark(
      Invocation call,
      ProcessControl.UnparkParams.Reader params,
      ProcessControl.UnparkResults.Builder results) {
    results.setWoken(
        parking.unpark(call.process().space(), params.getAddress(), params.getCount()));
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus setSegmentBases(
      Invocation call,
      ProcessControl.SetSegmentBasesParams.Reader params,
      ProcessControl.SetSegmentBasesResults.Builder results) {
    long fs = requireUserAddress(params.getFs());
    long gs = requireUserAddress(params.getGs());
    call.thread().context().set(Register.FS_BASE, fs);
    call.thread().context().set(Register.GS_BASE, gs);
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus setSyscallHandler(
      Invocation call,
      ProcessControl.SetSyscallHandlerParams.Reader params,
      ProcessControl.SetSyscallHandlerResults.Builder results) {
    call.process().setSyscallHandler(requireUserAddress(params.getEntry()));
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus setFaultHandler(
      Invocation call,
      ProcessControl.SetFaultHandlerParams.Reader params,
      ProcessControl.SetFaultHandlerResults.Builder results) {
    call.process().setFaultHandler(requireUserAddress(params.getEntry()));
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus setFaultStack(
      Invocation call,
      ProcessControl.SetFaultStackParams.Reader params,
      ProcessControl.SetFaultStackResults.Builder results) {
    long start = requireUserAddress(params.getAddress());
    long size = params.getSize();
    if (size != 0 && (size < MIN_FAULT_STACK_BYTES || size > Layout.USER_END - start)) {
      throw Refusal.invalid("a fault stack needs at least 2 KiB, within user memory");
    }
    call.thread().handlerState().setStack(start, start + size);
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus interrupt(
      Invocation call,
      ProcessControl.InterruptParams.Reader params,
      ProcessControl.InterruptResults.Builder results) {
    call.process().interrupt(params.getThread(), params.getBits());
    return MethodStatus.DONE;
  }

  private static long requireUserAddress(long address) {
    if (address < 0 || address >= Layout.USER_END) {
      throw Refusal.invalid("the address lies outside user memory");
    }
    return address;
  }

  @Override
  public MethodStatus becomeSubreaper(
      Invocation call,
      ProcessControl.BecomeSubreaperParams.Reader params,
      ProcessControl.BecomeSubreaperResults.Builder results) {
    reaper.makeSubreaper(call.process());
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus waitOrphan(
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
  public MethodStatus dieWithParent(
      Invocation call,
      ProcessControl.DieWithParentParams.Reader params,
      ProcessControl.DieWithParentResults.Builder results) {
    call.process().family().dieWithParent();
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus stop(
      Invocation call,
      ProcessControl.StopParams.Reader params,
      ProcessControl.StopResults.Builder results) {
    call.process().setStopped(true);
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus restrict(
      Invocation call,
      ProcessControl.RestrictParams.Reader params,
      ProcessControl.RestrictResults.Builder results) {
    hardening.restrict(call.process(), Mitigations.of(params.getMitigations()));
    return MethodStatus.DONE;
  }

  /** Does nothing: the call exists so that its text shows up in a trace. */
  @Override
  public MethodStatus note(
      Invocation call,
      ProcessControl.NoteParams.Reader params,
      ProcessControl.NoteResults.Builder results) {
    return MethodStatus.DONE;
  }
}
