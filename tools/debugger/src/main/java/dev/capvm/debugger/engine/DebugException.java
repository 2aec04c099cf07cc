package dev.capvm.debugger.engine;

/** A request that cannot be met, and has changed nothing. The message is for the user. */
public final class DebugException extends RuntimeException {
  private static final long serialVersionUID = 1;

  public DebugException(String message) {
    super(message);
  }
}
