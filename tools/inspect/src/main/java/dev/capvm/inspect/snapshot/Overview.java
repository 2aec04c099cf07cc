package dev.capvm.inspect.snapshot;

import dev.capvm.kernel.event.Event;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What concerns the machine as a whole.
 *
 * @param occasion why the snapshot was taken, such as "at a deadlock"
 * @param time virtual nanoseconds since boot
 * @param frameLimit no frame from this one on has ever been used
 * @param currentPid with {@code currentThread}, who has the CPU; zero for nobody
 * @param fault the fault that is about to end its process
 */
public record Overview(
    String occasion,
    long time,
    long ramBytes,
    int framesInUse,
    int frameLimit,
    int pidMax,
    int currentPid,
    int currentThread,
    List<String> approvedPrefixes,
    Event.@Nullable Faulted fault) {
  /** The occasion when the thread that has the CPU is ending its process with {@code abort}. */
  public static final String AT_AN_ABORT = "at an abort";
}
