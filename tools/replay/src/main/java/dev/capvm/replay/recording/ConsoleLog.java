package dev.capvm.replay.recording;

import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.kernel.state.NotCopied;
import dev.capvm.schema.abi.Console;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The console's history, shared by successive boots of one run. Each boot takes a new {@link
 * #device}. That repeats the input of earlier boots at the very same polls and swallows the output
 * that they have shown; where they left off, it goes on live and extends the history.
 */
@NotCopied("what was typed and shown stays so; only a device's position goes back")
public final class ConsoleLog {
  /** The most input that is kept, counting {@link #INPUT_OVERHEAD} for each read. */
  public static final long MAX_BYTES = 64 << 20;

  static final int INPUT_OVERHEAD = 64;

  private final List<Input> inputs = new ArrayList<>();
  private final long maxBytes;
  private long size;
  private long writesShown;

  /** The last poll, if it got nothing. Up to there, a later boot must get nothing either. */
  private long quietUntil = -1;

  private boolean quietWhileIdle;

  public ConsoleLog() {
    this(MAX_BYTES);
  }

  /** A log that keeps less than {@link #MAX_BYTES}, if {@code maxBytes} is less. */
  public ConsoleLog(long maxBytes) {
    this.maxBytes = Math.min(maxBytes, MAX_BYTES);
  }

  /** A console for one boot, in front of the real one. The log must be {@link #isComplete}. */
  public ConsoleDevice device(ConsoleDevice live) {
    if (!isComplete()) {
      throw new IllegalStateException("the log has dropped input");
    }
    return new Device(live);
  }

  /**
   * Forgets all that earlier boots did past the point where the boot of {@code device} stands, for
   * a run that takes another course from there.
   */
  public void branch(ConsoleDevice device, long now) {
    Device boot = (Device) device;
    List<Input> future = inputs.subList(boot.nextInput, inputs.size());
    if (!future.isEmpty() || quietUntil > now) {
      quietUntil = now;
      quietWhileIdle = false;
    }
    future.clear();
    writesShown = boot.writes;
  }

  /** False once input has passed the limit. The run goes on, but cannot be repeated. */
  public boolean isComplete() {
    return size <= maxBytes;
  }

  List<Input> inputs() {
    return Collections.unmodifiableList(inputs);
  }

  private boolean wasQuiet(long now, long idleNanoseconds) {
    // Waiting forever leaves the clock alone, so asking again cannot change the past.
    return now < quietUntil
        || (now == quietUntil
            && (idleNanoseconds == 0
                || (quietWhileIdle && idleNanoseconds != ConsoleDevice.FOREVER)));
  }

  private void append(long now, boolean idle, byte @Nullable [] bytes) {
    quietUntil = bytes == null ? now : -1;
    quietWhileIdle = idle;
    if (bytes != null) {
      size += bytes.length + INPUT_OVERHEAD;
      if (isComplete()) {
        inputs.add(new Input(now, idle, bytes));
      }
    }
  }

  private final class Device implements ConsoleDevice {
    @NotCopied("it is outside the machine")
    private final ConsoleDevice live;

    private int nextInput;
    private long writes;

    Device(ConsoleDevice live) {
      this.live = live;
    }

    @Override
    public void write(Console.Stream stream, byte[] bytes) {
      if (++writes > writesShown) {
        writesShown = writes;
        live.write(stream, bytes);
      }
    }

    @Override
    public byte @Nullable [] read(Request request, long now, long idleNanoseconds) {
      if (nextInput < inputs.size()) {
        return inputs.get(nextInput).answers(now, idleNanoseconds)
            ? inputs.get(nextInput++).bytes()
            : null;
      }
      if (wasQuiet(now, idleNanoseconds)) {
        return null;
      }
      byte[] bytes = live.read(request, now, idleNanoseconds);
      append(now, idleNanoseconds != 0, bytes);
      nextInput = inputs.size();
      return bytes;
    }
  }
}
