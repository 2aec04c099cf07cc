package dev.capvm.kernel.cap;

import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.state.CompactSet;
import org.jspecify.annotations.Nullable;

/**
 * What makes a capability revocable.
 *
 * <p>Everything that is made from a revocable capability registers with its lease: copies, facets,
 * calls in flight, mappings and nested leases. Revoking ends them all at once, in whichever process
 * they are, without searching any table. The lease is shared rather than copied, so a holder cannot
 * escape revocation by passing the capability on.
 */
public final class Lease {
  /** Bounds the recursion of revoking. */
  private static final int MAX_DEPTH = 32;

  private static final int LEASE_BYTES = 384;

  /** Something that ends when its lease is revoked. */
  public interface Dependent {
    void revoke();
  }

  private final int depth;
  private final CompactSet<Dependent> dependents = new CompactSet<>();
  private final Dependent asDependent = this::revoke;

  // Nothing can be made from a lease that has lost its last dependent. It then lets go of these
  // two, so that a revoked capability or an idle revoker keeps no chain alive.
  private @Nullable Lease parent;
  private @Nullable Account payer;

  /**
   * A lease that also ends with {@code parent}. Its maker pays for it for as long as anything
   * depends on it, and must add the first dependent at once.
   */
  public Lease(@Nullable Lease parent, Account payer) {
    this.parent = parent;
    this.payer = payer;
    this.depth = parent == null ? 1 : parent.depth + 1;
    if (depth > MAX_DEPTH) {
      throw Refusal.overloaded("revocable capabilities nest more than " + MAX_DEPTH + " deep");
    }
    payer.require(Resource.KERNEL_BYTES, price(payer));
    payer.charge(Resource.KERNEL_BYTES, price(payer));
    if (parent != null) {
      parent.add(asDependent);
    }
  }

  private static long price(Account payer) {
    return LEASE_BYTES + payer.retainedBytes();
  }

  public void add(Dependent dependent) {
    dependents.add(dependent);
  }

  public void remove(Dependent dependent) {
    if (dependents.remove(dependent) && dependents.isEmpty() && payer != null) {
      payer.refund(Resource.KERNEL_BYTES, price(payer));
      payer = null;
      if (parent != null) {
        parent.remove(asDependent);
        parent = null;
      }
    }
  }

  /** Ends every dependent, oldest first. Nothing can be made from them afterwards. */
  public void revoke() {
    while (!dependents.isEmpty()) {
      Dependent oldest = dependents.first();
      remove(oldest);
      oldest.revoke();
    }
  }
}
