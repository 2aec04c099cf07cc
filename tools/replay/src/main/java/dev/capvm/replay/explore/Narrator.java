package dev.capvm.replay.explore;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.DebugInfo;
import dev.capvm.inspect.code.Unwinder;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.memory.Program;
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
      String how =
          forced.delay() > 0
              ? "held up for " + millisecondsOf(forced.delay())
              : hasRun ? "interrupted" : "held back";
      lines.add(
          nameOf(thread) + " is " + how + " " + (hasRun ? placeOf(thread) : "before it starts"));
      passedOver = thread;
    } else if (step instanceof Step.Kill kill) {
      GuestProcess victim = Objects.requireNonNull(kernel.processes().find(kill.pid()));
      List<GuestThread> threads = victim.threads();
      String place =
          threads.isEmpty()
              ? ""
              : " " + placeOf(threads.contains(thread) ? thread : threads.get(0));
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
    Program program = thread.process().space().program();
    DebugInfo info = new DebugInfo(program.file().bytes(), program.base());
    List<Unwinder.Frame> frames =
        new Unwinder(info, thread.process().space().pager()).frames(thread.context(), MAX_FRAMES);
    for (int i = 0; i < frames.size(); i++) {
      var line = info.lines().at(frames.get(i).pc() - (i == 0 ? 0 : 1));
      if (line.isPresent() && line.get().file().endsWith(".c")) {
        return "at " + line.get();
      }
    }
    return "at " + Text.hex(frames.get(0).pc());
  }

  private static String millisecondsOf(long nanoseconds) {
    BigDecimal rounded = BigDecimal.valueOf(nanoseconds, 6).round(new MathContext(2));
    return rounded.stripTrailingZeros().toPlainString() + " ms";
  }
}
