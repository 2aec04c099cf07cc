/**
 * TOML as typed values that know their place in the file. A wrong value records a diagnostic and
 * gives a fallback, so one pass finds every error. Knows nothing of what the keys mean.
 */
@NullMarked
package dev.capvm.manifest.toml;

import org.jspecify.annotations.NullMarked;
