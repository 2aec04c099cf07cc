/**
 * Turns a kernel's events into numbered lines, decodes them by their schemas, and writes them in
 * several formats. A line's number depends on the run alone, never on a filter or a format. Memory
 * is bounded by what the kernel itself holds, however long the run.
 */
@NullMarked
package dev.capvm.inspect.trace;

import org.jspecify.annotations.NullMarked;
