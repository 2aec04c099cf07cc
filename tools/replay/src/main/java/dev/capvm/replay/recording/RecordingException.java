package dev.capvm.replay.recording;

/** A recording that cannot be used. The message is the cause, and follows the file's name. */
public final class RecordingException extends Exception {
  private static final long serialVersionUID = 1;

  private final String wayOut;

  RecordingException(String cause, String wayOut) {
    super(cause);
    this.wayOut = wayOut;
  }

  public String wayOut() {
    return wayOut;
  }
}
