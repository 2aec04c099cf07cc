/**
 * Who runs next, and what happens when. Every choice follows from virtual time and the order of
 * earlier calls. This package knows nothing of what it schedules.
 */
@NullMarked
package dev.capvm.kernel.sched;

import org.jspecify.annotations.NullMarked;
