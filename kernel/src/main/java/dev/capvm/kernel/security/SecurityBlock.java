package dev.capvm.kernel.security;

import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.HandleOperation;
import dev.capvm.schema.abi.Mitigation;
import java.util.Locale;
import java.util.UUID;

/** A process's identity and everything that security decisions about it rest on. */
public record SecurityBlock(
    UUID guid, Protection protection, Mitigations mitigations, Descriptor descriptor) {

  /** Any protection turns {@code lsv} on, and nothing else. */
  public SecurityBlock {
    if (!protection.isNone()) {
      mitigations = mitigations.with(Mitigation.LSV);
    }
  }

  public boolean has(Mitigation mitigation) {
    return mitigations.has(mitigation);
  }

  public SecurityBlock restricted(Mitigations more) {
    return new SecurityBlock(guid, protection, mitigations.with(more), descriptor);
  }

  /** The block after exec of an image with this signer. */
  public SecurityBlock running(Protection signer) {
    return new SecurityBlock(guid, signer, mitigations, descriptor);
  }

  /** Whether this process's descriptor lets {@code holder} do this to it. */
  public boolean descriptorAllows(HandleOperation operation, SecurityBlock holder) {
    return descriptor.allows(operation, holder.guid, holder.protection);
  }

  /** Refuses unless {@code holder}, who has the handle, may do this to the process. */
  public void requireAccess(HandleOperation operation, SecurityBlock holder) {
    if (!descriptorAllows(operation, holder)) {
      throw Refusal.failed(
          "the process's descriptor does not allow " + operation.name().toLowerCase(Locale.ROOT));
    }
    boolean onlyLooks = operation == HandleOperation.WAIT || operation == HandleOperation.INSPECT;
    if (!onlyLooks && !holder.protection.dominates(protection)) {
      throw Refusal.failed(
          "the process has protection " + protection + ", and the caller " + holder.protection);
    }
  }
}
