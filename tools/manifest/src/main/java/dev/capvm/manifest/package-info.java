/**
 * Compiles a manifest to a boot image: readers turn its tables into a {@link
 * dev.capvm.manifest.Manifest}, and the encoder writes that in the form of {@code boot.capnp}. The
 * image depends only on the contents of the inputs, never on their times or folders.
 */
@NullMarked
package dev.capvm.manifest;

import org.jspecify.annotations.NullMarked;
