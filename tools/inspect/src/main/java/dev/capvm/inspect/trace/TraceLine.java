package dev.capvm.inspect.trace;

import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.state.NotCopied;
import org.jspecify.annotations.Nullable;

/**
 * One line of a trace, not yet decoded; a {@link TraceFormatter} puts it into words.
 *
 * @param number from 1
 * @param event what began the line
 * @param exchange the call, if the event begins or ends one
 */
@NotCopied("it never changes")
public record TraceLine(long number, Event event, @Nullable TracedCall exchange) {}
