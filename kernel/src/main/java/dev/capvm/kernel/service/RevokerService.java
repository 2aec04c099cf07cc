package dev.capvm.kernel.service;

import dev.capvm.kernel.cap.Lease;
import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.schema.abi.Revoker;
import dev.capvm.schema.abi.Transferability;

/** The power to end one lease. Releasing it unused leaves the lease running for good. */
final class RevokerService extends Service implements Revoker.Server<Invocation, MethodStatus> {
  private final Lease lease;

  RevokerService(Lease lease) {
    super("revoker", Revoker.ID, Transferability.COPY);
    this.lease = lease;
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return Revoker.dispatch(this, call);
  }

  @Override
  public MethodStatus revoke(
      Invocation call, Revoker.RevokeParams.Reader params, Revoker.RevokeResults.Builder results) {
    lease.revoke();
    return MethodStatus.DONE;
  }
}
