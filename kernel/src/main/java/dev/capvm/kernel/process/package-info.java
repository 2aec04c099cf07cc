/**
 * Processes and threads, from spawn to reaping. A process is made whole or not at all, and leaves
 * nothing behind. This package knows capabilities only as entries of a table, and no interface.
 */
@NullMarked
package dev.capvm.kernel.process;

import org.jspecify.annotations.NullMarked;
