/** Writes files atomically. */
@NullMarked
package dev.capvm.common.file;

import org.jspecify.annotations.NullMarked;
