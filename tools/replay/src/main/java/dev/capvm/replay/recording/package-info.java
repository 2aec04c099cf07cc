/**
 * Repeats a run. Image, flags and console input decide everything, so a recording keeps those.
 * Clocks and hashes of output are kept beside them to prove that the repetition is faithful.
 */
@NullMarked
package dev.capvm.replay.recording;

import org.jspecify.annotations.NullMarked;
