/** Draws a picture of who holds what, whether a manifest or a machine says so. */
@NullMarked
package dev.capvm.common.graph;

import org.jspecify.annotations.NullMarked;
