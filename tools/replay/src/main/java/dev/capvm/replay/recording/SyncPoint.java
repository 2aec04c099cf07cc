package dev.capvm.replay.recording;

import dev.capvm.inspect.trace.TraceFormatter;

/**
 * The state of a run at one moment, in brief. The hashes are CRC-32C, of everything so far.
 *
 * @param calls how many calls have been made
 */
record SyncPoint(long calls, long clock, long outputBytes, long outputHash, long callsHash) {
  static final SyncPoint BOOT = new SyncPoint(0, 0, 0, 0, 0);

  /** The most telling way in which this differs from what was recorded. */
  String differenceFrom(SyncPoint recorded) {
    if (calls != recorded.calls) {
      return "it has made " + calls + " calls, not " + recorded.calls;
    } else if (outputBytes != recorded.outputBytes) {
      return "it has written " + outputBytes + " bytes, not " + recorded.outputBytes;
    } else if (outputHash != recorded.outputHash) {
      return "its output is different";
    } else if (clock != recorded.clock) {
      return "the clock should read " + TraceFormatter.seconds(recorded.clock);
    }
    return "the contents of a call are different";
  }
}
