package dev.capvm.kernel.service;

import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.sched.Timers;
import dev.capvm.schema.abi.Timer;
import dev.capvm.schema.abi.Transferability;

/** Lets its holder read the virtual clock, and sleep. */
public final class TimerService extends Service implements Timer.Server<Invocation, MethodStatus> {
  private final Timers timers;

  public TimerService(Timers timers) {
    super("timer", Timer.ID, Transferability.COPY);
    this.timers = timers;
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return Timer.dispatch(this, call);
  }

  @Override
  public MethodStatus now(
      Invocation call, Timer.NowParams.Reader params, Timer.NowResults.Builder results) {
    results.setNanoseconds(timers.now());
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus sleep(
      Invocation call, Timer.SleepParams.Reader params, Timer.SleepResults.Builder results) {
    call.requireDeferrable();
    Timers.Alarm alarm = timers.after(params.getNanoseconds(), call::finish);
    return call.defer("the end of its sleep", () -> timers.cancel(alarm));
  }
}
