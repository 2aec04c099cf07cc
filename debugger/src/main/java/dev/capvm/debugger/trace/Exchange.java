package dev.capvm.debugger.trace;

import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ProcessInfo;
import org.jspecify.annotations.Nullable;

/**
 * What is known of one call so far.
 *
 * @param line the number of the line on which it began
 * @param server who received it or is expected to; null if the kernel serves it
 * @param end its {@link Event.Returned} or {@link Event.Abandoned}; null while it is outstanding
 */
public record Exchange(
    long line,
    Event.Called call,
    @Nullable ProcessInfo server,
    Event.@Nullable Received receipt,
    @Nullable Event end) {

  Exchange received(Event.Received event) {
    return new Exchange(line, call, event.process(), event, end);
  }

  Exchange ended(Event event) {
    return new Exchange(line, call, server, receipt, event);
  }

  /** The parameters are shown once, and need not stay in memory while the call waits. */
  Exchange withoutMessage() {
    Event.Called bare =
        new Event.Called(
            call.time(),
            call.process(),
            call.thread(),
            call.call(),
            call.target(),
            call.toEndpoint(),
            call.badge(),
            call.interfaceId(),
            call.method(),
            new byte[0]);
    return new Exchange(line, bare, server, receipt, end);
  }
}
