/**
 * What capvm writes for a user's own project: the template and C headers. Each is written whole or
 * not at all, and the template never replaces a file.
 */
@NullMarked
package dev.capvm.cli.sdk;

import org.jspecify.annotations.NullMarked;
