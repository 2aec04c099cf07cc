package dev.capvm.replay.recording;

import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.schema.abi.Console;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Records one boot, as both its console and one of its observers. */
public final class Recorder implements ConsoleDevice, Observer {
  /** At this many, every other sync point goes, so that a long run keeps them evenly spread. */
  static final int MAX_SYNC_POINTS = 4096;

  private final ConsoleLog log = new ConsoleLog();
  private final ConsoleDevice console;
  private final Runnable whenFull;
  private final Fingerprint fingerprint = new Fingerprint();
  private final List<SyncPoint> syncPoints = new ArrayList<>();
  private long stride = 1;

  /** {@code whenFull} is called when there is more input than {@link #finish} will accept. */
  public Recorder(ConsoleDevice live, Runnable whenFull) {
    this.console = log.device(live);
    this.whenFull = whenFull;
  }

  @Override
  public void write(Console.Stream stream, byte[] bytes) {
    fingerprint.add(stream, bytes);
    console.write(stream, bytes);
  }

  @Override
  public byte @Nullable [] read(Request request, long now, long idleNanoseconds) {
    byte[] bytes = console.read(request, now, idleNanoseconds);
    if (!log.isComplete()) {
      whenFull.run();
    }
    return bytes;
  }

  @Override
  public boolean wantsTraffic() {
    return true;
  }

  @Override
  public void on(Event event) {
    if (event instanceof Event.Called call) {
      fingerprint.add(call);
      if (fingerprint.calls() % stride == 0) {
        syncPoints.add(fingerprint.at(call.time()));
      }
      if (syncPoints.size() == MAX_SYNC_POINTS) {
        stride *= 2;
        syncPoints.removeIf(point -> point.calls() % stride != 0);
      }
    }
  }

  /**
   * The recording of the run, which ended at {@code clock}. A refusal blames {@code file}.
   *
   * @param ending null if the kernel threw, or was left in the middle of a step
   */
  public Recording finish(
      Path file,
      Recording.Subject subject,
      Conditions conditions,
      @Nullable Ending ending,
      long clock)
      throws RefusedException {
    if (!log.isComplete()) {
      throw new RefusedException(
          file,
          "not written: a recording holds at most "
              + (ConsoleLog.MAX_BYTES >> 20)
              + " MiB of input",
          "keep the input in a file; a run that reads a file or pipe repeats without a recording");
    }
    return new Recording(
        Recording.hash(subject.image()),
        subject,
        conditions,
        log.inputs(),
        syncPoints,
        fingerprint.at(clock),
        ending == null ? Recording.MID_STEP : Recording.describe(ending));
  }
}
