package dev.capvm.debugger.engine;

import dev.capvm.kernel.event.Event;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What each living thread did last, and whose message it is about to act on. */
final class ThreadActivity {
  private static final class Trail {
    @Nullable Executed last;

    /** What made, called or answered the thread, unless it has run since. */
    @Nullable Executed cause;
  }

  private final Map<Integer, Map<Integer, Trail>> byPid = new HashMap<>();

  /** The calls in flight on endpoints, each with its caller's last instruction before it. */
  private final Map<Long, Executed> calls = new HashMap<>();

  private @Nullable Executed latest;

  void executed(Executed instruction) {
    Trail trail = of(instruction.thread());
    trail.last = instruction;
    trail.cause = null;
    latest = instruction;
  }

  /** Takes note of an event that the latest instruction led to. */
  void notice(Event event) {
    int pid = event.process().pid();
    if (event instanceof Event.Called called) {
      if (called.toEndpoint() && latest != null) {
        calls.put(called.call(), latest);
      }
    } else if (event instanceof Event.Received received) {
      of(new ThreadId(pid, received.thread())).cause = calls.get(received.call());
    } else if (event instanceof Event.Returned returned) {
      Executed call = calls.remove(returned.call());
      if (call != null) {
        of(call.thread()).cause = latest;
      }
    } else if (event instanceof Event.Abandoned abandoned) {
      calls.remove(abandoned.call());
    } else if (event instanceof Event.Spawned || event instanceof Event.Forked) {
      byPid.remove(pid);
      of(new ThreadId(pid, 1)).cause = latest;
    } else if (event instanceof Event.Execed) {
      byPid.remove(pid);
      of(new ThreadId(pid, 1)).last = latest;
    } else if (event instanceof Event.ThreadStarted started) {
      of(new ThreadId(pid, started.thread())).cause = latest;
    } else if (event instanceof Event.ThreadExited exited) {
      threadsOf(pid).remove(exited.thread());
    } else if (event instanceof Event.Exited) {
      byPid.remove(pid);
    }
  }

  @Nullable Executed lastOf(ThreadId thread) {
    Trail trail = find(thread);
    return trail == null ? null : trail.last;
  }

  @Nullable Executed causeOf(ThreadId thread) {
    Trail trail = find(thread);
    return trail == null ? null : trail.cause;
  }

  /** The last instruction of any thread. */
  @Nullable Executed latest() {
    return latest;
  }

  private @Nullable Trail find(ThreadId thread) {
    return byPid.getOrDefault(thread.pid(), Map.of()).get(thread.thread());
  }

  private Trail of(ThreadId thread) {
    return threadsOf(thread.pid()).computeIfAbsent(thread.thread(), id -> new Trail());
  }

  private Map<Integer, Trail> threadsOf(int pid) {
    return byPid.computeIfAbsent(pid, id -> new HashMap<>());
  }
}
