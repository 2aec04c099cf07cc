package dev.capvm.inspect.report;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.Backtrace;
import dev.capvm.inspect.code.DebugInfoCache;
import dev.capvm.inspect.code.ProcessCode;
import dev.capvm.inspect.snapshot.Overview;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.schema.abi.Console;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Collectors;

/**
 * A process that is dying of a fault, of {@code abort}, or of another signal for which Linux would
 * dump core. It is good only while the process is intact: during the event, and after a fault until
 * the kernel's next step.
 */
public final class Crash {
  private static final int SIGABRT = 6;
  private static final int SIGNALLED = 128;
  private static final int MAX_ANCESTORS = 4;
  private static final Map<Integer, String> CAUSES =
      Map.of(
          3, "SIGQUIT", 4, "SIGILL", 5, "SIGTRAP", SIGABRT, "abort", 7, "SIGBUS", 8, "SIGFPE", 11,
          "SIGSEGV", 31, "SIGSYS");

  private final Kernel kernel;

  private final Event event;
  private final GuestThread thread;
  private final DebugInfoCache programs;

  private Crash(Kernel kernel, Event event, GuestThread thread, DebugInfoCache programs) {
    this.kernel = kernel;
    this.event = event;
    this.thread = thread;
    this.programs = programs;
  }

  /** The crash that an event tells of, if it does. For any other, this costs next to nothing. */
  public static Optional<Crash> of(Kernel kernel, Event event, DebugInfoCache programs) {
    if (event instanceof Event.Faulted fault) {
      GuestProcess process = Objects.requireNonNull(kernel.processes().find(fault.process().pid()));
      GuestThread thread = Objects.requireNonNull(process.thread(fault.thread()));
      return Optional.of(new Crash(kernel, event, thread, programs));
    }
    GuestThread thread = kernel.current();
    return thread != null && CAUSES.containsKey(signalOf(event))
        ? Optional.of(new Crash(kernel, event, thread, programs)).filter(Crash::isBySignal)
        : Optional.empty();
  }

  /** Signals are the libc layer's, so the kernel sees only an exit with a shell's status. */
  private static int signalOf(Event event) {
    return event instanceof Event.Exited exit && exit.status() instanceof ExitStatus.Exited status
        ? status.shellStatus() - SIGNALLED
        : 0;
  }

  /** Tells a death by signal from a program that merely exits with the same status. */
  private boolean isBySignal() {
    return libc()
        .map(state -> state.fatalSignal() == signalOf(event))
        .orElseGet(() -> backtrace().frames().stream().anyMatch(StackSummary::raises));
  }

  private ProcessCode code() {
    return programs.of(thread.process());
  }

  private Optional<LibcState> libc() {
    return LibcState.of(thread.process(), code());
  }

  /** Such as "at an abort". */
  public String occasion() {
    int signal = signalOf(event);
    return signal == 0
        ? "at a fault"
        : signal == SIGABRT ? Overview.AT_AN_ABORT : "at a fatal signal";
  }

  /** That of the thread that crashed, in full. */
  public Backtrace backtrace() {
    return Backtrace.of(code(), thread, Backtrace.MAX_FRAMES);
  }

  /** The processes whose calls led here, outermost first, and then the one that crashed. */
  public List<ProcessInfo> callChain() {
    List<ProcessInfo> chain = new ArrayList<>(List.of(event.process()));
    WaitingCallers.chain(thread).forEach(call -> chain.add(0, call.caller().process().info()));
    return chain;
  }

  /**
   * Shows what the process has printed and stdio still holds back, which goes before the report.
   * Linux would lose it, so it goes to standard error, and standard output stays as it is there.
   */
  public void writeUnwrittenOutput(ConsoleDevice console) {
    byte[] bytes = libc().map(LibcState::unwrittenOutput).orElse(new byte[0]);
    if (bytes.length > 0) {
      console.write(Console.Stream.ERROR, bytes);
      if (bytes[bytes.length - 1] != '\n') {
        console.write(Console.Stream.ERROR, new byte[] {'\n'});
      }
    }
  }

  /** What happened, how the thread came there, and who was waiting for it. */
  public String report() {
    return report("died");
  }

  String report(String verb) {
    List<String> lines = new ArrayList<>();
    if (event instanceof Event.Faulted fault) {
      lines.add(new FaultReport(fault, thread, code()).text(verb));
    } else {
      lines.add(
          "%s %s: %s%s"
              .formatted(
                  Text.process(event.process()),
                  verb,
                  CAUSES.get(signalOf(event)),
                  thread.id() == 1 ? "" : "  (thread " + thread.id() + ")"));
    }
    lines.addAll(StackSummary.of(code(), thread, event instanceof Event.Exited));
    code().problem().ifPresent(lines::add);
    lines.addAll(WaitingCallers.of(kernel, thread, programs));
    ancestry().ifPresent(lines::add);
    return String.join("\n  ", lines);
  }

  /** Who started the process, if one of them is dead: nothing else would then tell. */
  private Optional<String> ancestry() {
    List<ProcessInfo> ancestors = kernel.processCache().ancestorsOf(event.process(), MAX_ANCESTORS);
    return ancestors.stream().allMatch(ancestor -> ancestor.status() == null)
        ? Optional.empty()
        : Optional.of(
            ancestors.stream()
                .map(Text::processOrDead)
                .collect(Collectors.joining(" < ", "started by ", "")));
  }
}
