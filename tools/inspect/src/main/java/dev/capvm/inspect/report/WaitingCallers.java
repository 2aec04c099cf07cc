package dev.capvm.inspect.report;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.Backtrace;
import dev.capvm.inspect.code.DebugInfoCache;
import dev.capvm.inspect.code.ProcessCode;
import dev.capvm.inspect.snapshot.Snapshot;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.ipc.UnansweredCall;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.schema.dynamic.Catalog;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** The lines of a report that say who was waiting for a thread, and who for them in turn. */
final class WaitingCallers {
  private static final int MAX_CHAIN = 16;
  private static final int MAX_OTHERS = 3;

  private final Catalog catalog;
  private final DebugInfoCache programs;

  private WaitingCallers(Catalog catalog, DebugInfoCache programs) {
    this.catalog = catalog;
    this.programs = programs;
  }

  static List<String> of(Kernel kernel, GuestThread thread, DebugInfoCache programs) {
    List<UnansweredCall> calls = UnansweredCall.of(thread);
    if (calls.isEmpty()) {
      return List.of();
    }
    WaitingCallers callers = new WaitingCallers(Snapshot.of(kernel).catalog(), programs);
    Set<UnansweredCall> chain = chain(thread);
    List<String> lines = new ArrayList<>();
    chain.stream()
        .limit(MAX_CHAIN)
        .forEach(call -> lines.add("while serving " + callers.describe(call)));
    if (chain.size() > MAX_CHAIN) {
      lines.add("and so on, past the limit of " + MAX_CHAIN + " calls");
    }
    List<UnansweredCall> others = calls.stream().filter(call -> !call.isBeingHandled()).toList();
    others.stream()
        .limit(MAX_OTHERS)
        .forEach(call -> lines.add("unanswered: " + callers.describe(call)));
    if (others.size() > MAX_OTHERS) {
      lines.add("and " + (others.size() - MAX_OTHERS) + " more unanswered calls");
    }
    return lines;
  }

  /** It ends where it comes back to a call, as it does if a server calls its own client. */
  static Set<UnansweredCall> chain(GuestThread server) {
    Set<UnansweredCall> chain = new LinkedHashSet<>();
    Optional<UnansweredCall> next = handledBy(server);
    while (next.isPresent() && chain.size() <= MAX_CHAIN && chain.add(next.get())) {
      next = handledBy(next.get().caller());
    }
    return chain;
  }

  private static Optional<UnansweredCall> handledBy(GuestThread server) {
    return UnansweredCall.of(server).stream().filter(UnansweredCall::isBeingHandled).findFirst();
  }

  /** Such as "Bank.pay for client (pid 3), at client.c:9". */
  private String describe(UnansweredCall call) {
    GuestThread caller = call.caller();
    ProcessCode code = programs.of(caller.process());
    return Text.safe(catalog.methodName(call.interfaceId(), call.method()))
        + " for "
        + Text.process(caller.process().info())
        + (caller.id() == 1 ? "" : " thread " + caller.id())
        + Backtrace.of(code, caller, Backtrace.MAX_FRAMES)
            .usersFrame()
            .flatMap(Backtrace.Frame::place)
            .map(place -> ", at " + place)
            .orElse("");
  }
}
