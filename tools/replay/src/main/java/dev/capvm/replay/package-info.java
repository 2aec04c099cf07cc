/**
 * Boots a target under given conditions or by a recording. Every command and the Java API start
 * their kernels through {@link dev.capvm.replay.BootPlan}, so that they all run an image alike.
 */
@NullMarked
package dev.capvm.replay;

import org.jspecify.annotations.NullMarked;
