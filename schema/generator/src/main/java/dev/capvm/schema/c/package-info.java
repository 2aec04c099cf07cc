/**
 * Writes C bindings: one header of inline functions for each schema file, over the runtime in
 * {@code userland}. The headers need no C library. Uses only the model; {@link
 * dev.capvm.schema.c.CWriter} is the way in.
 *
 * <p>Cap'n Proto names hold no underscore, so that character joins them, and a generated local name
 * that has one can never hide a parameter.
 */
@NullMarked
package dev.capvm.schema.c;

import org.jspecify.annotations.NullMarked;
