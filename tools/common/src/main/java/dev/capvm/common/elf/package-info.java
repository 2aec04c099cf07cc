/** Reads the headers of Linux programs and libraries, which the kernel itself does not load. */
@NullMarked
package dev.capvm.common.elf;

import org.jspecify.annotations.NullMarked;
