package dev.capvm.replay.conditions;

import java.util.Locale;

/** A kind of failure that can be injected into a run. Init is always spared. */
public enum Injection {
  KILLS,
  ALLOCATIONS;

  /** As a flag spells it. */
  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
