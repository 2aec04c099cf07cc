/**
 * What decides a run besides its image and its input: the seed, the schedule and the injected
 * failures. Every choice follows from the seed alone, and is the same on every JDK.
 */
@NullMarked
package dev.capvm.replay.conditions;

import org.jspecify.annotations.NullMarked;
