/** The boot image: one file that holds a manifest and everything that it needs. */
@NullMarked
package dev.capvm.kernel.boot;

import org.jspecify.annotations.NullMarked;
