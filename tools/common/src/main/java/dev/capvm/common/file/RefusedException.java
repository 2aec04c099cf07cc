package dev.capvm.common.file;

import dev.capvm.common.text.Text;

/** Input that capvm will not take. The message is complete, and safe to print on a terminal. */
public final class RefusedException extends Exception {
  private static final long serialVersionUID = 1;

  public RefusedException(String message) {
    super(message);
  }

  /** A refusal in the usual form: the place and cause on one line, the way out on the next. */
  public RefusedException(Object place, String cause, String wayOut) {
    super(Text.safe(place + ": " + cause) + (wayOut.isEmpty() ? "" : "\n  " + Text.safe(wayOut)));
  }
}
