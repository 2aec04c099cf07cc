/**
 * Decodes messages by their schema's model rather than by generated code, for traces and consoles.
 *
 * <p>Both the message and the schema may be hostile. Decoding never throws for either, its result
 * is bounded in size and depth, and its text is one line without control characters.
 */
@NullMarked
package dev.capvm.schema.dynamic;

import org.jspecify.annotations.NullMarked;
