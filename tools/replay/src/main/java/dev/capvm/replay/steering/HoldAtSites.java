package dev.capvm.replay.steering;

import dev.capvm.replay.conditions.SeededRandom;

/**
 * Picks a few instructions, and holds back every thread that comes to one until no other can run.
 * It finds bugs that need many threads to stand in the same window at once, which random priorities
 * almost never arrange.
 */
final class HoldAtSites extends PriorityStrategy {
  private final long salt;
  private final int oneSiteIn;

  HoldAtSites(SeededRandom dice) {
    salt = dice.any();
    oneSiteIn = (int) dice.magnitude(2, 6);
  }

  @Override
  double newPriority() {
    return 0;
  }

  @Override
  void beforeChoice(Actor usual) {
    if (!usual.wasPassedOver() && new SeededRandom(salt + usual.pc(), "site").oneIn(oneSiteIn)) {
      demote(usual);
    }
  }
}
