/**
 * Follows a run, and keeps what the page shows of it, in bounded memory. A moment is a line of the
 * trace, and its state is that at the end of the kernel step in which the line began. That is where
 * the debugger stops for {@code goto}, so the two always agree.
 */
@NullMarked
package dev.capvm.view.timeline;

import org.jspecify.annotations.NullMarked;
