package dev.capvm.kernel.boot;

/** A boot image that cannot be read or started. The message gives the cause. */
public final class BootException extends Exception {
  private static final long serialVersionUID = 1;

  public BootException(String cause) {
    super(cause);
  }
}
