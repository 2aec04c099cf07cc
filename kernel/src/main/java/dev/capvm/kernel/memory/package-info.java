/**
 * Address spaces, frames, and the files and shared memory that back them.
 *
 * <p>A mapping is charged in full when it first allows access, page tables included, so the pool
 * cannot run dry and a page fault never fails. A private frame is mapped writable only while it has
 * one reference, which gives copy-on-write. Shared memory is never executable. This package knows
 * no process.
 */
@NullMarked
package dev.capvm.kernel.memory;

import org.jspecify.annotations.NullMarked;
