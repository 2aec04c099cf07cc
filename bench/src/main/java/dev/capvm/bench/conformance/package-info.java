/**
 * The harness of {@code make conformance}; docs/conformance.md gives the method. It runs other
 * projects' tests on the host and in capvm, which it knows only as a command, and counts a case
 * only if it passes on the host.
 */
@NullMarked
package dev.capvm.bench.conformance;

import org.jspecify.annotations.NullMarked;
