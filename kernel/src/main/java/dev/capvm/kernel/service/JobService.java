package dev.capvm.kernel.service;

import static dev.capvm.machine.Ram.PAGE_SHIFT;

import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.Job;
import dev.capvm.kernel.process.Reaper;
import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.security.Protection;
import dev.capvm.schema.abi.JobControl;
import dev.capvm.schema.abi.JobUsage;
import dev.capvm.schema.abi.Transferability;
import java.util.List;

/** Lets its holder divide a {@link Job}, read its usage, and end it. */
public final class JobService extends Service
    implements JobControl.Server<Invocation, MethodStatus> {
  private final Job job;
  private final Reaper reaper;
  private final Runnable countCpuTime;

  /** {@code countCpuTime} adds the running thread's time so far to its job. */
  public JobService(Job job, Reaper reaper, Runnable countCpuTime) {
    super("job", JobControl.ID, Transferability.COPY);
    this.job = job;
    this.reaper = reaper;
    this.countCpuTime = countCpuTime;
  }

  static Job jobOf(Capability capability) {
    if (capability.object() instanceof JobService service) {
      return service.job;
    }
    throw Refusal.invalid("the capability is not a JobControl");
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return JobControl.dispatch(this, call);
  }

  /** The new job is a facet, so revoking a job's capability revokes those made through it. */
  @Override
  public MethodStatus create(
      Invocation call,
      JobControl.CreateParams.Reader params,
      JobControl.CreateResults.Builder results) {
    call.process().caps().requireRoom(1);
    Job child =
        job.create(
            params.getName().toString(),
            params.getQuota(),
            params.getReservation(),
            params.getCpu());
    results.setJob(call.giveFacet(new JobService(child, reaper, countCpuTime)));
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus usage(
      Invocation call,
      JobControl.UsageParams.Reader params,
      JobControl.UsageResults.Builder results) {
    countCpuTime.run();
    Account account = job.account();
    JobUsage.Builder usage = results.initUsage();
    usage.setSlots((int) account.used(Resource.SLOTS));
    usage.setMemoryBytes(account.used(Resource.PAGES) << PAGE_SHIFT);
    usage.setQueuedMessages((int) account.used(Resource.QUEUED));
    usage.setOutstandingCalls((int) account.used(Resource.CALLS));
    usage.setDescendants((int) account.used(Resource.DESCENDANTS));
    usage.setKernelBytes(account.used(Resource.KERNEL_BYTES));
    usage.setCpuNanoseconds(job.share().cpuNanoseconds());
    usage.setEnded(job.hasEnded());
    return MethodStatus.DONE;
  }

  /**
   * Protection holds here as it does for a handle, but it saves only the protected process. If it
   * made the whole call fail, any program could keep its job alive by spawning a signed one.
   * Descriptors are not asked, for the same reason: those inside the job write them.
   */
  @Override
  public MethodStatus end(
      Invocation call, JobControl.EndParams.Reader params, JobControl.EndResults.Builder results) {
    Protection caller = call.process().security().protection();
    ExitStatus status = new ExitStatus.Killed(Byte.toUnsignedInt(params.getReason()));
    List<GuestProcess> inside = job.close();
    for (GuestProcess process : inside) {
      if (caller.dominates(process.security().protection())) {
        reaper.end(process, status);
      }
    }
    int spared = (int) inside.stream().filter(GuestProcess::isAlive).count();
    results.setKilled(inside.size() - spared);
    results.setSpared(spared);
    return MethodStatus.DONE;
  }

  @Override
  public String describe() {
    return "job " + job.name() + " (" + job.id() + ")";
  }

  @Override
  public long retainedBytes() {
    return job.account().retainedBytes();
  }

  @Override
  public KernelObject share() {
    job.retain();
    return this;
  }

  @Override
  public void release() {
    job.release();
  }
}
