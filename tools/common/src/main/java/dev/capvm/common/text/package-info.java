/** Turns guest text and kernel values into words that are safe to show, and suggests spellings. */
@NullMarked
package dev.capvm.common.text;

import org.jspecify.annotations.NullMarked;
