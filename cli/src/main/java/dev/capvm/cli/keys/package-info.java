/** Ed25519 keys as versioned text files. */
@NullMarked
package dev.capvm.cli.keys;

import org.jspecify.annotations.NullMarked;
