/**
 * Chooses where an explored run switches threads, and what is injected into it.
 *
 * <p>A {@link dev.capvm.replay.steering.Pilot} follows one run. Wherever a switch could matter it
 * asks a {@link dev.capvm.replay.steering.Chooser}, which either draws from a seed or repeats a
 * list of {@link dev.capvm.replay.steering.Step}s. Nothing here depends on the host or on another
 * run.
 */
@NullMarked
package dev.capvm.replay.steering;

import org.jspecify.annotations.NullMarked;
