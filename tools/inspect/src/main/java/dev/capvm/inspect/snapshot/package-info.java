/**
 * A machine at one moment, as plain values, whether it still runs or only its dump is left. Reading
 * a snapshot never changes a run. Names and paths in it are guest text, not yet escaped.
 */
@NullMarked
package dev.capvm.inspect.snapshot;

import org.jspecify.annotations.NullMarked;
