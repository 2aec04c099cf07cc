package dev.capvm.kernel.security;

import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.HandleOperation;
import dev.capvm.schema.abi.Mitigation;
import java.util.Locale;
import java.util.UUID;

/**
 * The restrictions on a process that do not come from its capabilities. Capabilities say what it
 * can reach; this says what it may never do, and what the holder of its handle may do to it.
 *
 * @param guid an identity that, unlike a pid, is never reused
 * @param protection the level of the key that signed its program
 * @param mitigations the rules that it has been put under for good
 * @param descriptor who may use which operations of its handle
 */
public record SecurityBlock(
    UUID guid, Protection protection, Mitigations mitigations, Descriptor descriptor) {

  /**
   * A protected process always has {@code lsv} (library signature verification), since unsigned
   * code would otherwise run with its trust.
   */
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

  /** Whether this block shields a process from anyone who had a hold on it under {@code old}. */
  public boolean isRaisedFrom(SecurityBlock old) {
    return !old.protection.dominates(protection);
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
