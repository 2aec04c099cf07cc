package dev.capvm.inspect.trace;

import com.google.gson.stream.JsonWriter;
import dev.capvm.common.text.Text;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ProcessInfo;
import java.io.IOException;
import java.io.Writer;
import java.math.BigDecimal;
import java.util.BitSet;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * The Trace Event Format of Chrome and Perfetto.
 *
 * <p>Slices on a thread must nest, and a thread's calls need not. So a thread gets only marks, one
 * nanosecond wide, for arrows to hold on to, and a call that takes time is an async span.
 */
final class ChromeWriter implements TraceWriter {
  private static final String MARK_MICROSECONDS = "0.001";

  /**
   * The category of marks and arrows. DevTools binds an arrow's end to the first event that has its
   * category, thread and time, so the two share one, and the spans have another.
   */
  private static final String CALLS = "call";

  /** A moment on a thread's track. */
  private record Place(ProcessInfo process, int thread, long time) {}

  private record Track(UUID process, int thread) {}

  private final JsonWriter json;
  private final Writer out;
  private final TraceFormatter formatter;
  private final LruMap<Track, Integer> threadIds = new LruMap<>();
  private final LruMap<UUID, Integer> processIds = new LruMap<>();
  private final BitSet pidsSeen = new BitSet();
  private int lastThreadId = BootImage.MAX_PID_MAX;

  ChromeWriter(Writer out, TraceFormatter formatter) {
    this.out = out;
    this.json = new JsonWriter(out);
    this.formatter = formatter;
  }

  @Override
  public void begin() throws IOException {
    json.beginObject().name("displayTimeUnit").value("ns").name("traceEvents").beginArray();
  }

  @Override
  public void write(TraceLine line) throws IOException {
    Event event = line.event();
    TracedCall exchange = line.exchange();
    if (exchange == null) {
      EventDescription description = formatter.describe(line);
      Place place = new Place(event.process(), TraceFormatter.thread(event), event.time());
      open("i", description.kind(), "kernel", place).name("s").value("t");
      beginArguments(line.number()).name("text").value(formatter.text(line));
      JsonValues.writeFields(json, description);
      json.endObject().endObject();
      return;
    }
    if (event instanceof Event.Called) {
      writeCall(exchange);
    }
    if (exchange.end() != null && !(event instanceof Event.Called && isInstant(exchange))) {
      writeEnd(exchange, exchange.end(), line.number());
    }
  }

  @Override
  public void end(List<TracedCall> unanswered) throws IOException {
    for (TracedCall exchange : unanswered) {
      writeReceipt(exchange);
    }
    json.endArray().endObject();
    out.write('\n');
  }

  private void writeCall(TracedCall exchange) throws IOException {
    Event.Called call = exchange.call();
    String note = formatter.note(call);
    mark(note == null ? formatter.method(call) : note, caller(exchange, call.time()));
    beginArguments(exchange.line()).name("to").value(TraceFormatter.callee(exchange));
    JsonValues.writeInteger(json.name("badge"), call.badge(), false);
    JsonValues.write(json.name("params"), formatter.params(call));
    if (isInstant(exchange)) {
      writeOutcome(exchange);
    }
    json.endObject().endObject();
    if (!isInstant(exchange)) {
      span("b", exchange, call.time());
    }
  }

  private void writeEnd(TracedCall exchange, Event end, long line) throws IOException {
    Place server = writeReceipt(exchange);
    Place caller = caller(exchange, end.time());
    String method = formatter.method(exchange.call());
    // If the server died, or the caller did, no reply was sent. If one was, it is written first,
    // because DevTools points an arrow the way that its marks follow each other in the file.
    if (server != null && wasAnswered(exchange)) {
      Place reply = new Place(server.process, server.thread, end.time() - 1);
      mark("reply to " + method, reply).endObject();
      arrow("reply", 2 * exchange.call().call() + 1, reply, caller);
    }
    mark(method + " ends", caller);
    beginArguments(line);
    writeOutcome(exchange);
    json.endObject().endObject();
    span("e", exchange, end.time());
  }

  private boolean wasAnswered(TracedCall exchange) {
    CallEnding outcome = formatter.outcome(exchange);
    return outcome instanceof CallEnding.Results
        || (outcome instanceof CallEnding.Raised raised && !raised.type().equals("disconnected"));
  }

  /** Returns where the call was received, if it was. */
  private @Nullable Place writeReceipt(TracedCall exchange) throws IOException {
    Event.Received receipt = exchange.receipt();
    if (receipt == null) {
      return null;
    }
    Event.Called call = exchange.call();
    // A call can arrive in the nanosecond that it is made, but an arrow must point forwards.
    Place server = new Place(receipt.process(), receipt.thread(), receipt.time() + 1);
    mark("receive " + formatter.method(call), server).endObject();
    arrow("call", 2 * call.call(), caller(exchange, call.time()), server);
    return server;
  }

  private void writeOutcome(TracedCall exchange) throws IOException {
    CallEnding outcome = formatter.outcome(exchange);
    if (outcome != null) {
      JsonValues.writeOutcome(json, outcome);
    }
  }

  private void arrow(String name, long id, Place from, Place to) throws IOException {
    open("s", name, CALLS, from).name("id").value(id).endObject();
    open("f", name, CALLS, to).name("id").value(id).name("bp").value("e").endObject();
  }

  private void span(String phase, TracedCall exchange, long time) throws IOException {
    open(phase, formatter.method(exchange.call()), "wait", caller(exchange, time));
    json.name("id2").beginObject().name("local").value(Text.hex(exchange.call().call()));
    json.endObject().endObject();
  }

  private JsonWriter mark(String name, Place place) throws IOException {
    return open("X", name, CALLS, place).name("dur").jsonValue(MARK_MICROSECONDS);
  }

  private JsonWriter beginArguments(long line) throws IOException {
    return json.name("args").beginObject().name("line").value(line);
  }

  /** Begins an event, whose object the caller must end. */
  private JsonWriter open(String phase, String name, String category, Place place)
      throws IOException {
    header(phase, name, place.process, threadId(place)).name("cat").value(category);
    return json.name("ts").jsonValue(BigDecimal.valueOf(place.time, 3).toPlainString());
  }

  /**
   * Names the track if it is new. Perfetto takes a thread's id to be unique on the machine, and a
   * first thread's to be the pid.
   */
  private int threadId(Place place) throws IOException {
    ProcessInfo process = place.process;
    Track track = new Track(process.guid(), Math.max(1, place.thread));
    Integer id = threadIds.get(track);
    if (id == null) {
      id = track.thread == 1 ? processId(process) : ++lastThreadId;
      threadIds.put(track, id);
      boolean isLater = processId(process) != process.pid();
      nameTrack(
          "process_name",
          process,
          id,
          process.name() + (isLater ? " (pid " + process.pid() + " again)" : ""));
      nameTrack("thread_name", process, id, TraceFormatter.who(process, track.thread));
    }
    return id;
  }

  /**
   * A viewer would merge the holders of one pid, so all but the first get a number past any pid.
   */
  private int processId(ProcessInfo process) {
    Integer id = processIds.get(process.guid());
    if (id == null) {
      id = pidsSeen.get(process.pid()) ? ++lastThreadId : process.pid();
      pidsSeen.set(process.pid());
      processIds.put(process.guid(), id);
    }
    return id;
  }

  private void nameTrack(String kind, ProcessInfo process, int threadId, String name)
      throws IOException {
    header("M", kind, process, threadId).name("args").beginObject();
    json.name("name").value(Text.safe(name)).endObject().endObject();
  }

  private JsonWriter header(String phase, String name, ProcessInfo process, int threadId)
      throws IOException {
    json.beginObject().name("ph").value(phase).name("name").value(name);
    return json.name("pid").value(processId(process)).name("tid").value(threadId);
  }

  private static Place caller(TracedCall exchange, long time) {
    return new Place(exchange.call().process(), exchange.call().thread(), time);
  }

  /** Whether the kernel answered on the spot. */
  private static boolean isInstant(TracedCall exchange) {
    Event end = exchange.end();
    return end != null && end.time() == exchange.call().time() && exchange.receipt() == null;
  }
}
