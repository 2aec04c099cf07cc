/**
 * The Maven build's way into the generator. An output that has not changed is not touched, so that
 * nothing downstream is compiled again.
 */
@NullMarked
package dev.capvm.schema.build;

import org.jspecify.annotations.NullMarked;
