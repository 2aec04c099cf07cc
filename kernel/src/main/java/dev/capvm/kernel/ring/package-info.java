/**
 * The byte layout of the capability ring. The page is the guest's to scribble on, so the kernel
 * keeps its own indexes, copies each entry once, and trusts nothing that it reads. This package
 * knows no capability and no process.
 */
@NullMarked
package dev.capvm.kernel.ring;

import org.jspecify.annotations.NullMarked;
