package dev.capvm.kernel.service;

import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Outcome;
import dev.capvm.kernel.ipc.Service;
import dev.capvm.kernel.sched.Timers;
import dev.capvm.schema.abi.Timer;
import dev.capvm.schema.abi.Transferability;

/** Virtual time. */
public final class TimerService extends Service implements Timer.Server<Invocation, Outcome> {
  private final Timers timers;

  public TimerService(Timers timers) {
    super("timer", Timer.ID, Transferability.COPY);
    this.timers = timers;
  }

  @Override
  protected Outcome serve(Invocation call) {
    return Timer.dispatch(this, call);
  }

  @Override
  public Outcome now(
      Invocation call, Timer.NowParams.Reader params, Timer.NowResults.Builder results) {
    results.setNanoseconds(timers.now());
    return Outcome.DONE;
  }

  @Override
  public Outcome sleep(
      Invocation call, Timer.SleepParams.Reader params, Timer.SleepResults.Builder results) {
    call.requireDeferrable();
    Timers.Alarm alarm = timers.after(params.getNanoseconds(), call::finish);
    return call.defer("the end of its sleep", () -> timers.cancel(alarm));
  }
}
