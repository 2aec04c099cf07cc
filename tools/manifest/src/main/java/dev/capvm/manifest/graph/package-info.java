/** Who holds what in a manifest: as a picture, and as the paths that authority can take. */
@NullMarked
package dev.capvm.manifest.graph;

import org.jspecify.annotations.NullMarked;
