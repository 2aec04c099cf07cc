package dev.capvm.inspect.trace;

import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.process.ProcessCache;
import dev.capvm.schema.abi.Endpoint;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Groups events into numbered lines. It decodes nothing, so it is cheap enough to count with. Give
 * it to {@code BootOptions}, so that it sees the run from its first event.
 *
 * <p>A call and its result share a line unless another line comes between. So a call's line has its
 * number at once, but is {@link #held} back until the next event shows which it will be.
 */
public final class Tracer implements Observer {
  private final Consumer<TraceLine> sink;
  private final Map<Long, TracedCall> outstanding = new LinkedHashMap<>();

  /** By how a client describes an endpoint, who last got the right to receive on it. */
  private final LruMap<String, ProcessInfo> servers = new LruMap<>();

  private final ProcessCache processes = new ProcessCache();
  private long count;

  /**
   * The call whose line is held back. What is known of it stays in these fields until then, because
   * the debugger passes every call of a run through here.
   */
  private Event.@Nullable Called held;

  private Event.@Nullable Received heldReceipt;
  private long heldEnclosingLine;
  private long heldDependsOnLine;
  private Event.@Nullable Preempted preempted;

  /** The sink gets each line once, in order. */
  public Tracer(Consumer<TraceLine> sink) {
    this.sink = sink;
  }

  /** The number of the newest line, which may be {@link #held}. */
  public long count() {
    return count;
  }

  /** The newest line, if the sink has yet to get it. */
  public @Nullable TraceLine held() {
    return held == null ? null : new TraceLine(count, held, exchangeOf(held, null));
  }

  private TracedCall exchangeOf(Event.Called call, @Nullable Event end) {
    ProcessInfo server =
        heldReceipt != null
            ? heldReceipt.process()
            : call.toEndpoint() ? servers.get(call.target()) : null;
    return new TracedCall(
        count, call, server, heldReceipt, end, heldEnclosingLine, heldDependsOnLine);
  }

  /** Gives the sink the held line, and returns the calls that never ended. Call it last. */
  public List<TracedCall> finish() {
    release();
    return List.copyOf(outstanding.values());
  }

  @Override
  public boolean wantsTraffic() {
    return true;
  }

  @Override
  public void on(Event event) {
    if (event instanceof Event.Called call) {
      release();
      count++;
      held = call;
      heldReceipt = null;
      heldEnclosingLine = lineOf(call.enclosing());
      heldDependsOnLine = lineOf(call.dependsOn());
    } else if (event instanceof Event.Received receipt) {
      receive(receipt);
    } else if (event instanceof Event.Returned returned) {
      end(returned.call(), event);
    } else if (event instanceof Event.Abandoned abandoned) {
      end(abandoned.call(), event);
    } else if (event instanceof Event.Preempted preemption) {
      preempted = preemption;
    } else if (event instanceof Event.Dispatched dispatch) {
      noticeSwitch(dispatch);
    } else {
      release();
      if (event instanceof Event.Acquired cap && cap.interfaceId() == Endpoint.ID) {
        servers.put("client of " + cap.target(), cap.process());
      }
      if (event instanceof Event.ObjectCreated created) {
        servers.put(created.object().description(), created.process());
      }
      emit(event, null);
    }
  }

  private long lineOf(long call) {
    TracedCall open = call == 0 ? null : outstanding.get(call);
    return open == null ? 0 : open.line();
  }

  private void receive(Event.Received receipt) {
    if (held != null && held.call() == receipt.call()) {
      heldReceipt = receipt;
    } else {
      outstanding.computeIfPresent(receipt.call(), (id, exchange) -> exchange.received(receipt));
    }
  }

  private void end(long call, Event event) {
    if (held != null && held.call() == call) {
      TracedCall whole = exchangeOf(held, event);
      held = null;
      sink.accept(new TraceLine(whole.line(), whole.call(), whole));
      return;
    }
    TracedCall begun = outstanding.remove(call);
    if (begun != null) {
      emit(event, begun.ended(event));
    }
  }

  /** The end of a slice is worth a line only if another thread gets the next one. */
  private void noticeSwitch(Event.Dispatched next) {
    Event.Preempted last = preempted;
    preempted = null;
    if (last != null
        && (last.process().pid() != next.process().pid() || last.thread() != next.thread())) {
      emit(last, null);
    }
  }

  private void emit(Event event, @Nullable TracedCall exchange) {
    release();
    ProcessInfo process = event.process();
    boolean begins = event instanceof Event.Spawned || event instanceof Event.Forked;
    if (begins || event instanceof Event.Adopted) {
      ProcessInfo former = begins ? processes.formerHolderOf(process.pid()).orElse(null) : null;
      processes.update(process);
      sink.accept(
          new TraceLine(++count, event, null, processes.parentOf(process).orElse(null), former));
      return;
    } else if (event instanceof Event.Exited exited) {
      processes.update(process.ended(exited.status()));
    } else if (event instanceof Event.Existing) {
      processes.update(process);
    }
    sink.accept(new TraceLine(++count, event, exchange));
  }

  private void release() {
    if (held != null) {
      TracedCall open = exchangeOf(held, null);
      held = null;
      outstanding.put(open.call().call(), open.withoutMessage());
      sink.accept(new TraceLine(open.line(), open.call(), open));
    }
  }
}
