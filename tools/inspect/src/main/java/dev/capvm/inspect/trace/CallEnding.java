package dev.capvm.inspect.trace;

import dev.capvm.schema.dynamic.Value;

/** How a call ended. */
sealed interface CallEnding {
  /** The target answered. */
  record Results(Value value) implements CallEnding {}

  /** The target refused, with a {@code CapException}. The message is guest text. */
  record Raised(String type, String message) implements CallEnding {}

  /** The transport failed, with a {@code RingError}. */
  record Failed(String error) implements CallEnding {}

  /** The calling thread ended first. */
  record Abandoned() implements CallEnding {}

  default String text() {
    if (this instanceof Results results) {
      boolean empty =
          results.value instanceof Value.Struct struct
              && struct.members().isEmpty()
              && !struct.truncated();
      return empty ? "ok" : DataAsText.of(results.value).text();
    } else if (this instanceof Raised raised) {
      return "exception " + raised.type + " " + new Value.Text(raised.message, 0).text();
    }
    return this instanceof Failed failed ? "error " + failed.error : "abandoned";
  }
}
