package dev.capvm.kernel.service;

import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.Hardening;
import dev.capvm.kernel.process.Launcher.Grant;
import dev.capvm.kernel.process.Reaper;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.security.Mitigations;
import dev.capvm.schema.abi.HandleOperation;
import dev.capvm.schema.abi.ProcessHandle;
import dev.capvm.schema.abi.Transferability;

/**
 * Lets a parent wait for, kill, stop, restrict and grant to one child. It refers to the process
 * itself and not to a pid, so it can never reach a stranger that has reused the number.
 */
final class ProcessHandleService extends Service
    implements ProcessHandle.Server<Invocation, MethodStatus> {
  /** Bounds the queue of grants that a child has not yet collected with {@code nextGrant}. */
  private static final int MAX_UNREAD_GRANTS = 64;

  private final GuestProcess child;
  private final Reaper reaper;
  private final Hardening hardening;
  private final Grants grants;

  ProcessHandleService(GuestProcess child, Reaper reaper, Hardening hardening, Grants grants) {
    super("handle", ProcessHandle.ID, Transferability.NONE);
    this.child = child;
    this.reaper = reaper;
    this.hardening = hardening;
    this.grants = grants;
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return ProcessHandle.dispatch(this, call);
  }

  @Override
  public Object identity() {
    return child;
  }

  @Override
  public String describe() {
    return "handle of " + child.info().name() + " (pid " + child.pid() + ")";
  }

  @Override
  public long retainedBytes() {
    return child.retainedBytes();
  }

  @Override
  public void release() {
    reaper.disown(child);
  }

  private void requireAccess(Invocation call, HandleOperation operation) {
    child.security().requireAccess(operation, call.process().security());
  }

  private void requireAlive() {
    if (!child.isAlive()) {
      throw Refusal.disconnected("the process has ended");
    }
  }

  @Override
  public MethodStatus wait(
      Invocation call,
      ProcessHandle.WaitParams.Reader params,
      ProcessHandle.WaitResults.Builder results) {
    requireAccess(call, HandleOperation.WAIT);
    return call.await(
        child.family().ended(),
        "a child to end",
        child,
        () -> {
          ExitStatus status = child.info().status();
          if (status != null) {
            status.writeTo(results.initStatus());
            reaper.collect(child);
          }
          return status != null;
        });
  }

  @Override
  public MethodStatus waitStopped(
      Invocation call,
      ProcessHandle.WaitStoppedParams.Reader params,
      ProcessHandle.WaitStoppedResults.Builder results) {
    requireAccess(call, HandleOperation.WAIT);
    return call.await(
        child.family().stoppedOrEnded(),
        "a child to stop",
        child,
        () -> {
          results.setState(child.state());
          return child.isStopped() || !child.isAlive();
        });
  }

  @Override
  public MethodStatus kill(
      Invocation call,
      ProcessHandle.KillParams.Reader params,
      ProcessHandle.KillResults.Builder results) {
    requireAccess(call, HandleOperation.KILL);
    reaper.end(child, new ExitStatus.Killed(Byte.toUnsignedInt(params.getReason())));
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus interrupt(
      Invocation call,
      ProcessHandle.InterruptParams.Reader params,
      ProcessHandle.InterruptResults.Builder results) {
    requireAccess(call, HandleOperation.KILL);
    requireAlive();
    child.interrupt(params.getThread(), params.getBits());
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus grant(
      Invocation call,
      ProcessHandle.GrantParams.Reader params,
      ProcessHandle.GrantResults.Builder results) {
    requireAccess(call, HandleOperation.GRANT);
    requireAlive();
    Grant grant = grants.check(call.process(), params.getGrant());
    child.caps().requireRoom(1);
    if (child.grants().size() == MAX_UNREAD_GRANTS) {
      throw Refusal.overloaded("the child has not asked for its last 64 grants");
    }
    child.grants().add(child.acquire(grant.make().get()));
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus stop(
      Invocation call,
      ProcessHandle.StopParams.Reader params,
      ProcessHandle.StopResults.Builder results) {
    requireAccess(call, HandleOperation.STOP);
    child.setStopped(true);
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus resume(
      Invocation call,
      ProcessHandle.ResumeParams.Reader params,
      ProcessHandle.ResumeResults.Builder results) {
    requireAccess(call, HandleOperation.STOP);
    child.setStopped(false);
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus restrict(
      Invocation call,
      ProcessHandle.RestrictParams.Reader params,
      ProcessHandle.RestrictResults.Builder results) {
    requireAccess(call, HandleOperation.RESTRICT);
    requireAlive();
    hardening.restrict(child, Mitigations.of(params.getMitigations()));
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus inspect(
      Invocation call,
      ProcessHandle.InspectParams.Reader params,
      ProcessHandle.InspectResults.Builder results) {
    requireAccess(call, HandleOperation.INSPECT);
    child.writeTo(results.initReport());
    return MethodStatus.DONE;
  }
}
