package dev.capvm.replay.steering;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** A strategy that always runs the thread of the highest priority. Equals keep the usual order. */
abstract class PriorityStrategy implements Strategy {
  private double lowest;

  /** The priority of a thread that has none. It must not be negative. */
  abstract double newPriority();

  /** May change priorities before the choice is made. */
  void beforeChoice(Actor usual) {}

  /** May change priorities once it is known who runs. */
  void afterChoice(Actor chosen, Actor usual, List<Actor> others) {}

  /** Puts a thread below all others, including those that were put there before. */
  final void demote(Actor actor) {
    actor.priority = --lowest;
  }

  @Override
  public final Step.@Nullable Switch choose(Actor usual, List<Actor> others) {
    if (others.isEmpty()) {
      return null;
    }
    beforeChoice(usual);
    Actor chosen = usual;
    for (Actor other : others) {
      if (priorityOf(other) > priorityOf(chosen)) {
        chosen = other;
      }
    }
    afterChoice(chosen, usual, others);
    return chosen.equals(usual) ? null : new Step.Switch(usual.point(), 0, chosen.name, 0);
  }

  @Override
  public void yielded(Actor actor) {
    demote(actor);
  }

  private double priorityOf(Actor actor) {
    if (Double.isNaN(actor.priority)) {
      actor.priority = newPriority();
    }
    return actor.priority;
  }
}
