package dev.capvm.kernel.refusal;

import dev.capvm.schema.abi.CapException;

/**
 * The kernel's way to turn a request down. The guest receives it as a {@code CapException}.
 *
 * <p>It is thrown only while an operation is still checking, before anything has changed, so the
 * code that catches it has nothing to undo. Any other exception in the kernel is a bug.
 */
public final class Refusal extends RuntimeException {
  private static final long serialVersionUID = 1;

  private final CapException.Type type;
  private final String reason;

  private Refusal(CapException.Type type, String reason) {
    super(reason, null, false, false); // A guest can cause millions: take no stack trace.
    this.type = type;
    this.reason = reason;
  }

  /** The request is well formed, but the state or a policy forbids it. */
  public static Refusal failed(String reason) {
    return new Refusal(CapException.Type.FAILED, reason);
  }

  /** A quota or limit is reached. */
  public static Refusal overloaded(String reason) {
    return new Refusal(CapException.Type.OVERLOADED, reason);
  }

  /** The target is gone or revoked. */
  public static Refusal disconnected(String reason) {
    return new Refusal(CapException.Type.DISCONNECTED, reason);
  }

  /** There is no such method. */
  public static Refusal unimplemented(String reason) {
    return new Refusal(CapException.Type.UNIMPLEMENTED, reason);
  }

  /** The request is malformed. */
  public static Refusal invalid(String reason) {
    return new Refusal(CapException.Type.INVALID_ARGUMENT, reason);
  }

  /** A refusal that passes on an exception from elsewhere. */
  public static Refusal of(CapException.Type type, String reason) {
    return new Refusal(type, reason);
  }

  /** Returns the same refusal, with {@code subject} put before its reason. */
  public Refusal about(String subject) {
    return new Refusal(type, subject + ": " + reason);
  }

  public CapException.Type type() {
    return type;
  }

  public String reason() {
    return reason;
  }
}
