/**
 * How the kernel says no. An operation is a checking step, which may throw a {@link
 * dev.capvm.kernel.refusal.Refusal}, then an acting step, which cannot fail.
 */
@NullMarked
package dev.capvm.kernel.refusal;

import org.jspecify.annotations.NullMarked;
