package dev.capvm.schema.model;

/** A schema was refused. The message names the place and the cause, and is meant for the user. */
public final class SchemaException extends Exception {
  private static final long serialVersionUID = 1L;

  public SchemaException(String message) {
    super(message);
  }

  public SchemaException(String message, Throwable cause) {
    super(message, cause);
  }
}
