/**
 * The harness of {@code make bench}; docs/performance.md gives the method. It knows capvm and its
 * peers only as commands, takes every time from the host's clock, and reports no figure unless both
 * sides computed the same result.
 */
@NullMarked
package dev.capvm.bench;

import org.jspecify.annotations.NullMarked;
