package dev.capvm.kernel.cap;

import dev.capvm.kernel.refusal.Refusal;
import java.util.LinkedHashSet;
import java.util.Set;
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

  /** Something that ends when its lease is revoked. */
  public interface Dependent {
    void revoke();
  }

  private final @Nullable Lease parent;
  private final int depth;
  private final Set<Dependent> dependents = new LinkedHashSet<>();
  private final Dependent asDependent = this::revoke;

  /** A lease that also ends with {@code parent}. */
  public Lease(@Nullable Lease parent) {
    this.parent = parent;
    this.depth = parent == null ? 1 : parent.depth + 1;
    if (depth > MAX_DEPTH) {
      throw Refusal.overloaded("revocable capabilities nest more than " + MAX_DEPTH + " deep");
    }
  }

  // A parent knows a nested lease only while that has dependents, so unused ones are collected.

  public void add(Dependent dependent) {
    if (dependents.isEmpty() && parent != null) {
      parent.add(asDependent);
    }
    dependents.add(dependent);
  }

  public void remove(Dependent dependent) {
    if (dependents.remove(dependent) && dependents.isEmpty() && parent != null) {
      parent.remove(asDependent);
    }
  }

  /** Ends every dependent, oldest first. Nothing can be made from them afterwards. */
  public void revoke() {
    while (!dependents.isEmpty()) {
      Dependent oldest = dependents.iterator().next();
      remove(oldest);
      oldest.revoke();
    }
  }
}
