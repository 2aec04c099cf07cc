/**
 * Moves a run forwards and backwards, for the console and for GDB.
 *
 * <p>Watching never changes a run: only an {@link dev.capvm.debugger.engine.Edit} does. Going
 * backwards restores a checkpoint and runs on from it, silently, to the earlier point. That makes
 * processes and threads anew, so nothing that names a place in a run may hold on to a kernel's
 * objects.
 */
@NullMarked
package dev.capvm.debugger.engine;

import org.jspecify.annotations.NullMarked;
