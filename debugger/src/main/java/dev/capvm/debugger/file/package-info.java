/** Writes files atomically. */
@NullMarked
package dev.capvm.debugger.file;

import org.jspecify.annotations.NullMarked;
