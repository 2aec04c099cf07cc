/**
 * Repeats a run. Image, flags and console input decide everything, so only input is kept; clocks
 * and hashes of output are kept beside it to prove that the repetition is faithful.
 */
@NullMarked
package dev.capvm.replay.recording;

import org.jspecify.annotations.NullMarked;
