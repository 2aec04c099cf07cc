/**
 * What a process is trusted with and has given up: signatures, protection levels, mitigations and
 * descriptors. A protection level comes from a signature alone, and a mitigation is never cleared.
 * The kernel holds public keys only. This package knows no process and no memory.
 */
@NullMarked
package dev.capvm.kernel.security;

import org.jspecify.annotations.NullMarked;
