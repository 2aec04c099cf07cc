/**
 * Looks for failures by running an image under many schedules, and explains those that it finds.
 *
 * <p>{@link dev.capvm.replay.explore.Explorer} is the place to start. Every choice follows from a
 * run's seed, never from the host or from another run, so cores and shards change no result.
 */
@NullMarked
package dev.capvm.replay.explore;

import org.jspecify.annotations.NullMarked;
