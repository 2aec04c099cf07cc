package dev.capvm.inspect.report;

import dev.capvm.common.text.Text;
import dev.capvm.kernel.event.Event;
import dev.capvm.schema.abi.CapException;
import dev.capvm.schema.wire.Messages;
import java.nio.ByteBuffer;
import java.util.Optional;

/** Recognises a call that failed because a quota or limit is reached. */
public final class QuotaRefusal {
  private static final int MAX_REASON_CHARS = 120;

  private QuotaRefusal() {}

  /** The reason, safe to print, if the event is the end of a call as {@code overloaded}. */
  public static Optional<String> reasonOf(Event event) {
    if (!(event instanceof Event.Returned returned && returned.isException())) {
      return Optional.empty();
    }
    try {
      CapException.Reader exception =
          Messages.read(ByteBuffer.wrap(returned.message())).getRoot(CapException.factory);
      String reason = exception.getMessage().toString();
      return exception.getType() == CapException.Type.OVERLOADED
          ? Optional.of(Text.safe(reason.substring(0, Math.min(reason.length(), MAX_REASON_CHARS))))
          : Optional.empty();
    } catch (RuntimeException malformed) {
      return Optional.empty(); // A server may answer with any bytes.
    }
  }
}
