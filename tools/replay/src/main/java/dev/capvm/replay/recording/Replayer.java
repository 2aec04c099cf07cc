package dev.capvm.replay.recording;

import dev.capvm.inspect.trace.TraceFormatter;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.kernel.state.NotCopied;
import dev.capvm.schema.abi.Console;
import org.jspecify.annotations.Nullable;

/**
 * Replays a recording in one boot, as both its console and one of its observers. It speaks up once,
 * when the run diverges or passes the point where the recorded run was stopped. If the run goes on
 * after that, it does so with live input.
 */
public final class Replayer implements ConsoleDevice, Observer {
  /** Called inside the kernel's step. */
  public interface Listener {
    /** The text says where and how, as a phrase that follows the file's name. */
    void diverged(String text);

    /** The recorded run was stopped from outside at this time, and all agreed up to there. */
    void reachedStop(long clock);
  }

  @NotCopied("it never changes")
  private final Recording recording;

  @NotCopied("it is outside the machine")
  private final ConsoleDevice live;

  @NotCopied("it is outside the machine")
  private final Listener listener;

  private final Fingerprint fingerprint = new Fingerprint();
  private SyncPoint agreed = SyncPoint.BOOT;
  private int nextSyncPoint;
  private int nextInput;
  private boolean isOver;

  public Replayer(Recording recording, ConsoleDevice live, Listener listener) {
    this.recording = recording;
    this.live = live;
    this.listener = listener;
  }

  @Override
  public void write(Console.Stream stream, byte[] bytes) {
    fingerprint.add(stream, bytes);
    live.write(stream, bytes);
  }

  @Override
  public byte @Nullable [] read(Request request, long now, long idleNanoseconds) {
    passTime(now);
    if (isOver) {
      return live.read(request, now, idleNanoseconds);
    }
    Input input = pendingInput();
    if (input != null && input.answers(now, idleNanoseconds)) {
      if (input.bytes().length <= request.maxBytes()) {
        nextInput++;
        return input.bytes();
      }
      diverge(now, "it reads less input than it did");
    } else if (idleNanoseconds == FOREVER && (input == null || input.time() != now)) {
      if (input == null && wasStopped()) {
        conclude(fingerprint.at(now), Recording.STOPPED);
      } else {
        diverge(now, "it waits for input that the recording does not have");
      }
    }
    return null;
  }

  @Override
  public boolean wantsTraffic() {
    return true;
  }

  @Override
  public void on(Event event) {
    passTime(event.time());
    if (!isOver && event instanceof Event.Called call) {
      fingerprint.add(call);
      if (nextSyncPoint < recording.syncPoints.size()
          && recording.syncPoints.get(nextSyncPoint).calls() == fingerprint.calls()) {
        check(fingerprint.at(call.time()), recording.syncPoints.get(nextSyncPoint++));
      }
    }
  }

  /** Checks the end of the run, unless it was only interrupted short of the recorded one. */
  public void ended(Ending ending, long clock) {
    boolean isFinal =
        !(ending instanceof Ending.Interrupted)
            || (wasStopped() && clock == recording.last.clock());
    if (!isOver && isFinal) {
      conclude(fingerprint.at(clock), Recording.describe(ending));
    }
  }

  private void passTime(long now) {
    if (isOver) {
      return;
    }
    Input input = pendingInput();
    if (input != null && now > input.time()) {
      diverge(now, "it did not read the input of " + TraceFormatter.seconds(input.time()) + " s");
    } else if (now > recording.last.clock() && wasStopped()) {
      conclude(fingerprint.at(recording.last.clock()), Recording.STOPPED);
    } else if (now > recording.last.clock()) {
      diverge(
          now, "it should have ended at " + TraceFormatter.seconds(recording.last.clock()) + " s");
    }
  }

  private void conclude(SyncPoint last, String ending) {
    if (recording.ending.equals(Recording.MID_STEP)) {
      isOver = true;
      if (ending.equals(Recording.STOPPED)) {
        listener.reachedStop(last.clock());
      }
    } else if (!ending.equals(recording.ending)) {
      diverge(last.clock(), "its ending is " + ending + ", not " + recording.ending);
    } else if (pendingInput() != null) {
      diverge(last.clock(), "it leaves recorded input unread");
    } else if (check(last, recording.last)) {
      isOver = true;
      if (wasStopped()) {
        listener.reachedStop(last.clock());
      }
    }
  }

  private boolean check(SyncPoint actual, SyncPoint recorded) {
    if (!actual.equals(recorded)) {
      diverge(actual.clock(), actual.differenceFrom(recorded));
      return false;
    }
    agreed = actual;
    return true;
  }

  private void diverge(long now, String how) {
    isOver = true;
    listener.diverged(
        "the replay diverges between %s s (call %d) and %s s (call %d): %s"
            .formatted(
                TraceFormatter.seconds(agreed.clock()),
                agreed.calls(),
                TraceFormatter.seconds(now),
                fingerprint.calls(),
                how));
  }

  private @Nullable Input pendingInput() {
    return nextInput < recording.inputs.size() ? recording.inputs.get(nextInput) : null;
  }

  private boolean wasStopped() {
    return recording.ending.equals(Recording.STOPPED)
        || recording.ending.equals(Recording.MID_STEP);
  }
}
