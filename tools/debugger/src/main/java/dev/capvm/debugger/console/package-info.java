/**
 * The commands of {@code capvm debug} and of GDB's {@code monitor}. A command either does all that
 * it was asked, or throws a {@link dev.capvm.debugger.engine.DebugException} that says how to mend
 * it.
 */
@NullMarked
package dev.capvm.debugger.console;

import org.jspecify.annotations.NullMarked;
