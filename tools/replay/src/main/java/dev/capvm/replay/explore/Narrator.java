package dev.capvm.replay.explore;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.Backtrace;
import dev.capvm.inspect.code.DebugInfoCache;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.replay.steering.Pilot;
import dev.capvm.replay.steering.Step;
import java.math.BigDecimal;
import java.math.MathContext;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Tells the steps of one run in words, a line for each. */
final class Narrator implements Pilot.Listener {
  private static final int MAX_LINES = 20;
  private static final int MAX_FRAMES = 64;

  private final DebugInfoCache debugInfo = new DebugInfoCache();
  private final List<String> lines = new ArrayList<>();
  private int steps;

  /** The thread of the last line, if that line has yet to say who runs instead. */
  private @Nullable GuestThread passedOver;

  @Override
  public void taken(Kernel kernel, Step step, GuestThread thread, boolean hasRun) {
    passedOver = null;
    if (++steps > MAX_LINES) {
      return;
    }
    if (step instanceof Step.Switch forced) {
      String how = forced.delay() > 0 ? "held up for " + millisecondsOf(forced.delay()) : hasRun ? "interrupted" : "held back";
      lines.add(nameOf(thread) + " is " + how + " " + (hasRun ? placeOf(thread) : "before it starts"));
      passedOver = thread;
    } else if (step instanceof Step.Kill kill) {
      GuestProcess victim = Objects.requireNonNull(kernel.processes().find(kill.pid()));
      List<GuestThread> threads = victim.threads();
      String place = threads.isEmpty() ? "" : " " + placeOf(threads.contains(thread) ? thread : threads.get(0));
      lines.add(Text.safe(victim.info().name()) + " is killed" + place);
    } else if (step instanceof Step.FailedAllocation) {
      lines.add(nameOf(thread) + " is refused memory " + placeOf(thread));
    }
  }

  @Override
  public void dispatched(GuestThread thread) {
    if (passedOver != null && !passedOver.equals(thread)) {
      int last = lines.size() - 1;
      lines.set(last, lines.get(last) + ", and " + nameOf(thread) + " runs");
    }
    passedOver = null;
  }

  List<String> lines() {
    if (steps == 0) {
      return List.of("no switch needs forcing: it fails when threads take turns under this seed");
    }
    List<String> all = new ArrayList<>(lines);
    if (steps > MAX_LINES) {
      all.add("and " + (steps - MAX_LINES) + " more, which the recording has");
    }
    return all;
  }

  /** A thread's number, and a forked process's pid, are given only where they are needed. */
  private static String nameOf(GuestThread thread) {
    GuestProcess process = thread.process();
    String name = Text.safe(process.info().name());
    return thread.id() > 1 || process.threads().size() > 1 ? name + " thread " + thread.id() : name;
  }

  /** The user's own line if there is one, since a line inside a library says little. */
  private String placeOf(GuestThread thread) {
    Backtrace backtrace = Backtrace.of(debugInfo.of(thread.process()), thread, MAX_FRAMES);
    Backtrace.Frame innermost = backtrace.frames().get(0);
    Backtrace.Frame frame = backtrace.usersFrame().orElse(innermost);
    return frame
        .place()
        .map(place -> "at " + place)
        .or(() -> frame.function().map(name -> "in " + name + "+" + Text.hex(frame.offset())))
        .orElse("at " + Text.hex(frame.pc()));
  }

  private static String millisecondsOf(long nanoseconds) {
    BigDecimal rounded = BigDecimal.valueOf(nanoseconds, 6).round(new MathContext(2));
    return rounded.stripTrailingZeros().toPlainString() + " ms";
  }
}
