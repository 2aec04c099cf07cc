/** Ed25519 keys as versioned text files. */
@NullMarked
package dev.capvm.manifest.keys;

import org.jspecify.annotations.NullMarked;
