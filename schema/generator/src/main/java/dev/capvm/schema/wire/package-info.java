/**
 * What generated bindings need at run time, on top of the Cap'n Proto runtime: framing, the checks
 * that make hostile messages safe to read, capability pointers, and the seam for typed dispatch.
 *
 * <p>The runtime only ever follows pointers that {@link dev.capvm.schema.wire.Messages} has
 * checked. This package knows no schema.
 */
@NullMarked
package dev.capvm.schema.wire;

import org.jspecify.annotations.NullMarked;
