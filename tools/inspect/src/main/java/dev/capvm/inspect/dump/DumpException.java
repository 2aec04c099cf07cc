package dev.capvm.inspect.dump;

/** A dump is refused. The message is the cause, and leaves naming the file to the caller. */
public final class DumpException extends Exception {
  private static final long serialVersionUID = 1;

  private final String wayOut;

  DumpException(String cause, String wayOut) {
    super(cause);
    this.wayOut = wayOut;
  }

  static DumpException corrupt(String cause) {
    return new DumpException("the dump is corrupt: " + cause, "copy it again, or make a new one");
  }

  public String wayOut() {
    return wayOut;
  }
}
