package dev.capvm.inspect.trace;

import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.state.NotCopied;
import org.jspecify.annotations.Nullable;

/**
 * One line of a trace, not yet decoded; a {@link TraceFormatter} puts it into words.
 *
 * @param number from 1
 * @param event what began the line
 * @param exchange the call, if the event begins or ends one
 * @param parent of a process that begins or is adopted
 * @param formerHolder who last had the pid of a process that begins
 */
@NotCopied("it never changes")
public record TraceLine(
    long number,
    Event event,
    @Nullable TracedCall exchange,
    @Nullable ProcessInfo parent,
    @Nullable ProcessInfo formerHolder) {
  public TraceLine(long number, Event event, @Nullable TracedCall exchange) {
    this(number, event, exchange, null, null);
  }
}
