package dev.capvm.schema.model;

import java.util.List;
import java.util.stream.Collectors;

/** A schema was refused. The message names the place and the cause, and is meant for the user. */
public final class SchemaException extends Exception {
  private static final long serialVersionUID = 1L;

  private final transient List<Problem> problems;

  /** Something wrong with one declaration, which the compiler itself accepts. */
  public record Problem(Name place, String message) {
    @Override
    public String toString() {
      return place + ": " + message;
    }
  }

  public SchemaException(String message) {
    super(message);
    this.problems = List.of();
  }

  public SchemaException(String message, Throwable cause) {
    super(message, cause);
    this.problems = List.of();
  }

  public SchemaException(List<Problem> problems) {
    super(problems.stream().map(Problem::toString).collect(Collectors.joining("\n")));
    this.problems = List.copyOf(problems);
  }

  /** The declarations at fault, for a caller that has the sources and can find their lines. */
  public List<Problem> problems() {
    return problems;
  }
}
