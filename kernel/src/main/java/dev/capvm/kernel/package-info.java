/**
 * The kernel: a deterministic state machine on one host thread. The image, the options and the
 * console's input decide everything. It reads no host clock, depends on no hash order, and has no
 * static state. This package holds the run loop, and wires the others together.
 */
@NullMarked
package dev.capvm.kernel;

import org.jspecify.annotations.NullMarked;
