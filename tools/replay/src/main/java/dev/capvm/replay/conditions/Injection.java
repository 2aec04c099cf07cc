package dev.capvm.replay.conditions;

import java.util.Locale;

/** A misfortune that a run can be given. Init is always spared. */
public enum Injection {
  KILLS,
  ALLOCATIONS;

  /** As a flag spells it. */
  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
