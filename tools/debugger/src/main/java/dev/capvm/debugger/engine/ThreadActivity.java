package dev.capvm.debugger.engine;

import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.process.GuestThread;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Records each living thread's last instruction, and the instruction that sent the message which it
 * is about to act on. Reverse steps go back to these.
 */
final class ThreadActivity {
  private static final int RECENT_THREADS = 64;

  private static final class Latest {
    final ThreadId thread;
    @Nullable ExecutedInstruction last;

    /** What made, called or answered the thread, unless it has run since. */
    @Nullable ExecutedInstruction cause;

    Latest(ThreadId thread) {
      this.thread = thread;
    }
  }

  private final Map<Integer, Map<Integer, Latest>> byPid = new HashMap<>();

  /** A cache in front of {@link #byPid}, which every step of a run would otherwise search. */
  private final @Nullable Latest[] recent = new Latest[RECENT_THREADS];

  /** The calls in flight on endpoints, each with its caller's last instruction before it. */
  private final Map<Long, ExecutedInstruction> calls = new HashMap<>();

  private @Nullable ExecutedInstruction latest;

  /** The newest call in flight stays out of {@link #calls}, as it usually ends before the next. */
  private long newestCall;

  private @Nullable ExecutedInstruction newestCaller;

  void executed(GuestThread thread, long traps, long end) {
    Latest entry = of(thread.process().pid(), thread.id());
    latest = new ExecutedInstruction(entry.thread, traps, end);
    entry.last = latest;
    entry.cause = null;
  }

  /** Takes note of an event that the latest instruction led to. */
  void notice(Event event) {
    if (event instanceof Event.Called called) {
      if (called.toEndpoint() && latest != null) {
        if (newestCaller != null) {
          calls.put(newestCall, newestCaller);
        }
        newestCall = called.call();
        newestCaller = latest;
      }
    } else if (event instanceof Event.Received received) {
      of(received.process().pid(), received.thread()).cause =
          received.call() == newestCall ? newestCaller : calls.get(received.call());
    } else if (event instanceof Event.Returned returned) {
      ExecutedInstruction call = endCall(returned.call());
      if (call != null) {
        of(call.thread().pid(), call.thread().thread()).cause = latest;
      }
    } else if (event instanceof Event.Abandoned abandoned) {
      endCall(abandoned.call());
    } else {
      noticeLifeCycle(event, event.process().pid());
    }
  }

  private @Nullable ExecutedInstruction endCall(long call) {
    if (call != newestCall) {
      return calls.remove(call);
    }
    ExecutedInstruction caller = newestCaller;
    newestCaller = null;
    return caller;
  }

  private void noticeLifeCycle(Event event, int pid) {
    if (event instanceof Event.Spawned || event instanceof Event.Forked) {
      forget(pid);
      of(pid, 1).cause = latest;
    } else if (event instanceof Event.Execed) {
      forget(pid);
      of(pid, 1).last = latest;
    } else if (event instanceof Event.ThreadStarted started) {
      of(pid, started.thread()).cause = latest;
    } else if (event instanceof Event.ThreadExited exited) {
      threadsOf(pid).remove(exited.thread());
      Arrays.fill(recent, null);
    } else if (event instanceof Event.Exited) {
      forget(pid);
    }
  }

  @Nullable ExecutedInstruction lastOf(ThreadId thread) {
    Latest entry = find(thread);
    return entry == null ? null : entry.last;
  }

  @Nullable ExecutedInstruction causeOf(ThreadId thread) {
    Latest entry = find(thread);
    return entry == null ? null : entry.cause;
  }

  /** The last instruction of any thread. */
  @Nullable ExecutedInstruction latest() {
    return latest;
  }

  private @Nullable Latest find(ThreadId thread) {
    return byPid.getOrDefault(thread.pid(), Map.of()).get(thread.thread());
  }

  private Latest of(int pid, int thread) {
    int slot = (pid + 8 * thread) & (RECENT_THREADS - 1);
    Latest entry = recent[slot];
    if (entry == null || entry.thread.pid() != pid || entry.thread.thread() != thread) {
      entry = threadsOf(pid).computeIfAbsent(thread, id -> new Latest(new ThreadId(pid, id)));
      recent[slot] = entry;
    }
    return entry;
  }

  private void forget(int pid) {
    byPid.remove(pid);
    Arrays.fill(recent, null);
  }

  private Map<Integer, Latest> threadsOf(int pid) {
    return byPid.computeIfAbsent(pid, id -> new HashMap<>());
  }
}
