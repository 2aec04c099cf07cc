/**
 * The listings of a snapshot that the console, GDB's monitor and {@code capvm inspect} share. A
 * view only makes rows; the writers turn those into text or JSON, stream them, and escape guest
 * text.
 */
@NullMarked
package dev.capvm.inspect.view;

import org.jspecify.annotations.NullMarked;
