package dev.capvm.api;

/** A run has no result: its target was refused, it passed a limit, or the kernel leaked. */
public final class CapvmException extends RuntimeException {
  private static final long serialVersionUID = 1;

  CapvmException(String message) {
    super(message);
  }
}
