/**
 * Looks for failures by running an image under many schedules. Every choice follows from a run's
 * {@link dev.capvm.replay.conditions.Conditions}, never from the host or from another run, so a few
 * flags reproduce whatever is found.
 */
@NullMarked
package dev.capvm.replay.explore;

import org.jspecify.annotations.NullMarked;
