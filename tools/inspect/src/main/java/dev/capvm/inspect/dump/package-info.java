/**
 * Dump files and ELF cores. Both are streamed, so their size costs no heap. A dump is hostile
 * input: all of it is checked when it is opened, and after that no view can fail on it.
 */
@NullMarked
package dev.capvm.inspect.dump;

import org.jspecify.annotations.NullMarked;
