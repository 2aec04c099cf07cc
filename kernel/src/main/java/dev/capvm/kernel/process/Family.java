package dev.capvm.kernel.process;

import dev.capvm.kernel.state.CompactSet;
import org.jspecify.annotations.Nullable;

/** A process's parent and children, and who will collect its exit status. */
public final class Family {
  /** Who will collect the exit record. Until they have, an ended process is a zombie. */
  enum Claim {
    NOBODY,
    HANDLE,
    ADOPTER
  }

  @Nullable GuestProcess parent;

  /** The living ones. */
  final CompactSet<GuestProcess> children = new CompactSet<>();

  /** Who would adopt its children, if {@link Adopters} has had to find out. */
  Adopters.@Nullable Answer adopter;

  Claim claim = Claim.NOBODY;
  boolean isSubreaper;
  boolean diesWithParent;

  private final Inbox<GuestProcess> endedOrphans = new Inbox<>();
  private final Condition ended = new Condition();
  private final Condition stoppedOrEnded = new Condition();

  void joinUnder(GuestProcess self, GuestProcess newParent, Claim newClaim) {
    parent = newParent;
    claim = newClaim;
    newParent.family().children.add(self);
  }

  public void dieWithParent() {
    diesWithParent = true;
  }

  public boolean isSubreaper() {
    return isSubreaper;
  }

  public boolean diesWithParent() {
    return diesWithParent;
  }

  public Inbox<GuestProcess> endedOrphans() {
    return endedOrphans;
  }

  public Condition ended() {
    return ended;
  }

  public Condition stoppedOrEnded() {
    return stoppedOrEnded;
  }
}
