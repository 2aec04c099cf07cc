package dev.capvm.debugger.engine;

/** The kernel itself has thrown. The message says how to repeat that, and the cause is the bug. */
public final class KernelFailure extends RuntimeException {
  private static final long serialVersionUID = 1;

  KernelFailure(String message, Throwable cause) {
    super(message, cause);
  }
}
