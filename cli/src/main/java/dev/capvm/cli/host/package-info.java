/**
 * Files and text on the host. Reads are bounded and never block, writes are atomic, and every
 * failure becomes a {@link dev.capvm.cli.host.RefusedException} that a user can act on.
 */
@NullMarked
package dev.capvm.cli.host;

import org.jspecify.annotations.NullMarked;
