package dev.capvm.replay.recording;

/**
 * What one poll of the console got. Polls that got nothing change nothing, and are not kept.
 *
 * @param idle whether the kernel had nothing to run; it can poll both ways at one {@code time}
 * @param bytes none at the end of input
 */
@SuppressWarnings("ArrayRecordComponent") // Nobody changes the bytes, or compares two inputs.
record Input(long time, boolean idle, byte[] bytes) {
  boolean answers(long now, long idleNanoseconds) {
    return time == now && idle == (idleNanoseconds != 0);
  }
}
