/**
 * What every tool shares: the exit statuses here, files in {@code file}, and text in {@code text}.
 * It may use the kernel's types, but no other tool.
 */
@NullMarked
package dev.capvm.common;

import org.jspecify.annotations.NullMarked;
