package dev.capvm.bench;

/** A benchmark gave no figure that can be trusted. */
final class BenchException extends RuntimeException {
  private static final long serialVersionUID = 1;

  BenchException(String message) {
    super(message);
  }
}
