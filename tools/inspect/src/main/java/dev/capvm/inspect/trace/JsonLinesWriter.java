package dev.capvm.inspect.trace;

import com.google.gson.stream.JsonWriter;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.event.Referent;
import java.io.IOException;
import java.io.Writer;
import java.util.List;

/** One JSON object for each line of the trace, after one that gives the format's version. */
final class JsonLinesWriter implements TraceWriter {
  private static final int VERSION = 1;

  private final Writer out;
  private final TraceFormatter formatter;

  JsonLinesWriter(Writer out, TraceFormatter formatter) {
    this.out = out;
    this.formatter = formatter;
  }

  @Override
  public void begin() throws IOException {
    JsonWriter json = new JsonWriter(out);
    json.beginObject().name("kind").value("trace").name("version").value(VERSION).endObject();
    out.write('\n');
  }

  @Override
  public void write(TraceLine line) throws IOException {
    Event event = line.event();
    JsonWriter json = new JsonWriter(out).beginObject();
    json.name("line").value(line.number());
    JsonValues.writeInteger(json.name("time"), event.time(), true);
    TracedCall exchange = line.exchange();
    if (exchange == null) {
      EventDescription description = formatter.describe(line);
      json.name("kind").value(description.kind());
      writeProcess(json, event.process(), TraceFormatter.thread(event));
      JsonValues.writeFields(json, description);
    } else {
      writeCall(json, exchange, event instanceof Event.Called);
    }
    json.endObject();
    out.write('\n');
  }

  private void writeCall(JsonWriter json, TracedCall exchange, boolean begins) throws IOException {
    Event.Called call = exchange.call();
    json.name("kind").value(begins ? "call" : "return");
    writeProcess(json, call.process(), call.thread());
    json.name("target").value(call.target());
    if (exchange.server() != null) {
      Event.Received receipt = exchange.receipt();
      json.name("server").beginObject();
      writeProcess(json, exchange.server(), receipt == null ? 0 : receipt.thread());
      json.endObject();
    }
    JsonValues.writeInteger(json.name("badge"), call.badge(), false);
    writeUnlessZero(json, "object", exchange.object());
    json.name("method").value(formatter.method(call));
    if (begins) {
      JsonValues.write(json.name("params"), formatter.params(call));
      writeCapabilities(json, "sent", call.capabilities());
      writeUnlessZero(json, "handlingLine", exchange.enclosingLine());
      writeUnlessZero(json, "dependsOnLine", exchange.dependsOnLine());
    } else {
      json.name("callLine").value(exchange.line());
    }
    CallEnding outcome = formatter.outcome(exchange);
    if (outcome != null && exchange.end() != null) {
      JsonValues.writeOutcome(json, outcome);
      writeCapabilities(json, "returned", TraceFormatter.returned(exchange));
      JsonValues.writeInteger(json.name("duration"), exchange.end().time() - call.time(), true);
    }
  }

  private void writeCapabilities(JsonWriter json, String name, List<Referent> capabilities)
      throws IOException {
    if (capabilities.isEmpty()) {
      return;
    }
    json.name(name).beginArray();
    for (Referent one : capabilities) {
      json.beginObject().name("target").value(one.description());
      if (one.interfaceId() != 0) {
        json.name("interface").value(formatter.interfaceName(one));
      }
      JsonValues.writeInteger(json.name("badge"), one.badge(), false);
      writeUnlessZero(json, "object", one.object());
      json.endObject();
    }
    json.endArray();
  }

  private static void writeUnlessZero(JsonWriter json, String name, long number)
      throws IOException {
    if (number != 0) {
      json.name(name).value(number);
    }
  }

  private static void writeProcess(JsonWriter json, ProcessInfo process, int thread)
      throws IOException {
    json.name("process").value(process.name()).name("pid").value(process.pid());
    json.name("guid").value(process.guid().toString());
    if (thread != 0) {
      json.name("thread").value(thread);
    }
  }
}
