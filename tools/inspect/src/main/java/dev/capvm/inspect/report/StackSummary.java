package dev.capvm.inspect.report;

import dev.capvm.inspect.code.Backtrace;
import dev.capvm.inspect.code.Backtrace.Frame;
import dev.capvm.inspect.code.ProcessCode;
import dev.capvm.kernel.process.GuestThread;
import java.util.ArrayList;
import java.util.List;

/** The part of a backtrace that a report has room for: from the crash to {@code main}. */
final class StackSummary {
  private static final int MAX_LINES = 20;
  private static final int INNERMOST = 12;
  private static final int OUTERMOST = 4;

  /** Enough for those, and for the start-up code beyond them. */
  private static final int SEARCHED_FOR_MAIN = 12;

  private StackSummary() {}

  /** With {@code isSignal}, it leaves out how the libc layer delivers one. */
  static List<String> of(ProcessCode code, GuestThread thread, boolean isSignal) {
    Backtrace whole = Backtrace.of(code, thread, Backtrace.MAX_FRAMES);
    Backtrace own = whole.isCut() ? whole : whole.upToMain();
    List<Frame> frames = isSignal ? fromSignal(own.frames()) : own.frames();
    if (frames.size() == 1 && frames.get(0).place().isEmpty() && !isSignal) {
      return List.of(); // The report has named that address already.
    }
    List<String> lines = new Backtrace(frames, false).lines();
    if (lines.size() <= MAX_LINES) {
      return lines;
    }
    List<String> kept = new ArrayList<>(lines.subList(0, INNERMOST));
    if (whole.isCut()) {
      kept.add("... many more frames");
      List<Frame> last = Backtrace.outermost(code, thread, SEARCHED_FOR_MAIN).upToMain().frames();
      last.stream().skip(Math.max(0, last.size() - OUTERMOST)).forEach(f -> kept.add("    " + f));
    } else {
      kept.add("... " + (lines.size() - INNERMOST - OUTERMOST) + " more frames");
      kept.addAll(lines.subList(lines.size() - OUTERMOST, lines.size()));
    }
    return kept;
  }

  private static List<Frame> fromSignal(List<Frame> frames) {
    int start = 0;
    for (int i = 0; i < frames.size() && !frames.get(i).isUsers(); i++) {
      if (raises(frames.get(i))) {
        start = i;
      } else if (start > 0) {
        break;
      }
    }
    return frames.subList(start, frames.size());
  }

  static boolean raises(Frame frame) {
    return frame.function().filter(List.of("abort", "raise", "kill")::contains).isPresent();
  }
}
