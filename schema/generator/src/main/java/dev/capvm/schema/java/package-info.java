/**
 * Turns the schema model into Java source, in the style of capnpc-java, on the Cap'n Proto runtime
 * and {@link dev.capvm.schema.wire}. It touches no file.
 *
 * <p>Generated code names types in full, so that no name in a schema can shadow one that it needs.
 */
@NullMarked
package dev.capvm.schema.java;

import org.jspecify.annotations.NullMarked;
