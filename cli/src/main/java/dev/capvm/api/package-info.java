/**
 * capvm's Java API: boot a system, then look at its output and events. Start at {@link
 * dev.capvm.api.Capvm}. This is the only package that stays compatible between versions, so it
 * exposes no type of any other.
 */
@NullMarked
package dev.capvm.api;

import org.jspecify.annotations.NullMarked;
