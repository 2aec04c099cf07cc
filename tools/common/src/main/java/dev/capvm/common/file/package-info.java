/**
 * Reads and writes a user's files. A read is bounded and never blocks, a write is atomic and never
 * replaces an input, and a failure is a message that names the file and the cause.
 */
@NullMarked
package dev.capvm.common.file;

import org.jspecify.annotations.NullMarked;
