/**
 * Gathers the files of a boot image: copies of the host's, and all that Linux programs need to
 * start. It only reads, and executes nothing. A program chooses the names of its interpreter and
 * libraries, so nothing is packaged on its word unless it is an ELF shared object.
 */
@NullMarked
package dev.capvm.manifest.files;

import org.jspecify.annotations.NullMarked;
