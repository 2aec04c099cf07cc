package dev.capvm.api;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.List;

/** What a finished run left. Immutable. */
public final class Result {
  private final int status;
  private final byte[] stdout;
  private final byte[] stderr;
  private final EventLog log;

  Result(int status, byte[] stdout, byte[] stderr, EventLog log) {
    this.status = status;
    this.stdout = stdout;
    this.stderr = stderr;
    this.log = log;
  }

  /**
   * The exit status that {@code capvm run} would have: 122 for a broken rule, 123 for a deadlock,
   * 124 for a time-out.
   */
  public int status() {
    return status;
  }

  /** What guests wrote to standard output, as UTF-8. */
  public String stdout() {
    return new String(stdout, UTF_8);
  }

  public byte[] stdoutBytes() {
    return stdout.clone();
  }

  /** What guests wrote to standard error, with capvm's warnings and reports among it, as UTF-8. */
  public String stderr() {
    return new String(stderr, UTF_8);
  }

  public byte[] stderrBytes() {
    return stderr.clone();
  }

  /**
   * Every event, in order.
   *
   * @throws CapvmException if there were too many to keep
   */
  public List<Event> events() {
    return log.events();
  }

  /** The events of one kind, such as {@code Event.Exit.class}. */
  public <T extends Event> List<T> events(Class<T> kind) {
    return events().stream().filter(kind::isInstance).map(kind::cast).toList();
  }

  /** The status and both streams, for the message of a failed assertion. */
  @Override
  public String toString() {
    return "status " + status + "\n--- stdout\n" + stdout() + "--- stderr\n" + stderr();
  }
}
