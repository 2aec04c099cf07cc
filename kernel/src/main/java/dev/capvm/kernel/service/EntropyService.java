package dev.capvm.kernel.service;

import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.state.SplitMix;
import dev.capvm.schema.abi.Entropy;
import dev.capvm.schema.abi.Transferability;

/** Gives random bytes. They follow from the run's seed, so that a run can be repeated exactly. */
public final class EntropyService extends Service
    implements Entropy.Server<Invocation, MethodStatus> {
  private final SplitMix random;

  public EntropyService(SplitMix random) {
    super("entropy", Entropy.ID, Transferability.COPY);
    this.random = random;
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return Entropy.dispatch(this, call);
  }

  @Override
  public MethodStatus read(
      Invocation call, Entropy.ReadParams.Reader params, Entropy.ReadResults.Builder results) {
    byte[] bytes = new byte[call.room(params.getSize())];
    random.nextBytes(bytes);
    results.setData(bytes);
    return MethodStatus.DONE;
  }
}
