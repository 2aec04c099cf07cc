package dev.capvm.inspect.view;

import dev.capvm.common.text.Text;

/** A view cannot answer. The message gives the cause and a way out, and is safe to print. */
public final class ViewException extends Exception {
  private static final long serialVersionUID = 1;

  ViewException(String cause, String wayOut) {
    super(Text.safe(cause) + "\n  " + Text.safe(wayOut));
  }
}
