/**
 * Checks a manifest's rules while a system runs. Start at {@link
 * dev.capvm.replay.rules.RuleMonitor}.
 *
 * <p>It only watches the kernel's events, so a system runs the same with rules as without. What it
 * remembers is plain data, which a checkpoint copies, and is bounded by what the kernel holds.
 */
@NullMarked
package dev.capvm.replay.rules;

import org.jspecify.annotations.NullMarked;
