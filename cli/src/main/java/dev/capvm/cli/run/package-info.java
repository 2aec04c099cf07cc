/**
 * Boots a target and runs it to its end, for the commands and the Java API alike. The kernel runs
 * on the caller's thread and never blocks on a host stream itself, so a run can always be stopped.
 */
@NullMarked
package dev.capvm.cli.run;

import org.jspecify.annotations.NullMarked;
