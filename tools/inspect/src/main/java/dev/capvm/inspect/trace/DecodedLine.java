package dev.capvm.inspect.trace;

import dev.capvm.common.text.Text;
import dev.capvm.kernel.event.Event;

/**
 * A line of a trace in parts, for a diagram to arrange. All of its text is bounded and safe to
 * show.
 *
 * @param kind "call" if a call begins, "reply" if an earlier one ends, or else the event's kind as
 *     the JSON trace names it
 * @param subject the method, or the phrase that follows the process's name
 * @param result how the call ended; empty while it is outstanding
 * @param callLine the number of the line on which the call began; zero if it is no call
 * @param enclosingLine that of the call which the caller was handling, or zero
 * @param pipelinedOnLine that of the unanswered call whose result is called, or zero
 * @param capability what a call is made on, or the id of the capability that an event is about
 */
public record DecodedLine(
    String kind,
    String subject,
    String arguments,
    String result,
    boolean isFailure,
    boolean isServedByKernel,
    long callLine,
    long enclosingLine,
    long pipelinedOnLine,
    String capability) {
  private static final int MAX_CHARACTERS = 2000;

  public static DecodedLine of(TraceLine line, TraceFormatter formatter) {
    TracedCall traced = line.exchange();
    if (traced == null) {
      EventDescription event = formatter.describe(line);
      boolean isFailure =
          line.event() instanceof Event.Faulted || line.event() instanceof Event.Rejected;
      return new DecodedLine(
          event.kind(),
          shown(event.phrase()),
          "",
          "",
          isFailure,
          false,
          0,
          0,
          0,
          String.valueOf(event.fields().getOrDefault("cap", "")));
    }
    Event.Called call = traced.call();
    boolean begins = line.event() instanceof Event.Called;
    String method = formatter.method(call);
    CallEnding ending = formatter.outcome(traced);
    return new DecodedLine(
        begins ? "call" : "reply",
        shown(method),
        begins
            ? shown(
                formatter.request(call).substring(method.length())
                    + formatter.legend(call.capabilities()))
            : "",
        ending == null
            ? ""
            : shown(ending.text() + formatter.legend(TraceFormatter.returned(traced))),
        ending instanceof CallEnding.Raised || ending instanceof CallEnding.Failed,
        !call.toEndpoint(),
        traced.line(),
        traced.enclosingLine(),
        traced.dependsOnLine(),
        shown(traced.receipt() == null ? call.target() : traced.receipt().target().description()));
  }

  private static String shown(String text) {
    return Text.safe(
        text.length() <= MAX_CHARACTERS ? text : text.substring(0, MAX_CHARACTERS) + "…");
  }
}
