/**
 * What the kernel tells those who watch it: events, and the immutable values that they carry.
 * Observers are called in the middle of the kernel's work, so they may look but not act.
 */
@NullMarked
package dev.capvm.kernel.event;

import org.jspecify.annotations.NullMarked;
