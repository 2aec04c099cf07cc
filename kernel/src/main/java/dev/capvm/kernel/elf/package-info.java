/**
 * Reads static x86-64 executables. Every file is taken to be hostile: once parsing has succeeded,
 * nothing about the image can fail. This package knows no memory and no process.
 */
@NullMarked
package dev.capvm.kernel.elf;

import org.jspecify.annotations.NullMarked;
