package dev.capvm.kernel.service;

import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.Service;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.security.ApprovedPrefixes;
import dev.capvm.schema.abi.SecurityPolicy;
import dev.capvm.schema.abi.Transferability;

/** Lets its holder set the machine's {@link ApprovedPrefixes}. */
public final class SecurityPolicyService extends Service
    implements SecurityPolicy.Server<Invocation, MethodStatus> {
  private final ApprovedPrefixes prefixes;

  public SecurityPolicyService(ApprovedPrefixes prefixes) {
    super("security-policy", SecurityPolicy.ID, Transferability.COPY);
    this.prefixes = prefixes;
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return SecurityPolicy.dispatch(this, call);
  }

  @Override
  public MethodStatus setApprovedPrefixes(
      Invocation call,
      SecurityPolicy.SetApprovedPrefixesParams.Reader params,
      SecurityPolicy.SetApprovedPrefixesResults.Builder results) {
    prefixes.replace(params.getPrefixes());
    return MethodStatus.DONE;
  }
}
