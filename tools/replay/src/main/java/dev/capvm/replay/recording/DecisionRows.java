package dev.capvm.replay.recording;

import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonToken;
import com.google.gson.stream.JsonWriter;
import dev.capvm.replay.conditions.Decision;
import dev.capvm.replay.conditions.ThreadName;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A recording's decisions as JSON: a row for each, which starts with its kind. */
final class DecisionRows {
  /** An hour, which keeps the clock far from overflowing. */
  private static final long MAX_DELAY = 3_600_000_000_000L;

  private DecisionRows() {}

  static void write(JsonWriter json, List<Decision> decisions) throws IOException {
    json.beginArray();
    for (Decision decision : decisions) {
      RecordingFile.beginRow(json);
      if (decision instanceof Decision.Switch forced) {
        json.value(forced.interrupts() ? "interrupt" : "skip").value(forced.time());
        write(json, forced.thread());
        write(json, forced.next());
        json.value(forced.delay());
      } else if (decision instanceof Decision.Kill kill) {
        json.value("kill").value(kill.time()).value(kill.pid());
      } else if (decision instanceof Decision.FailedAllocation allocation) {
        json.value("allocation").value(allocation.number());
      }
      RecordingFile.endRow(json);
    }
    json.endArray();
  }

  private static void write(JsonWriter json, @Nullable ThreadName thread) throws IOException {
    if (thread == null) {
      json.nullValue();
    } else {
      json.beginArray().value(thread.pid()).value(thread.id()).endArray();
    }
  }

  static List<Decision> read(JsonReader json) throws IOException {
    List<Decision> decisions = new ArrayList<>();
    json.beginArray();
    while (json.hasNext()) {
      RecordingFile.require(decisions.size() < Decision.MAX_PER_RUN);
      json.beginArray();
      decisions.add(readRow(json));
      json.endArray();
    }
    json.endArray();
    return decisions;
  }

  private static Decision readRow(JsonReader json) throws IOException {
    return switch (json.nextString()) {
      case "interrupt" -> readSwitch(json, true);
      case "skip" -> readSwitch(json, false);
      case "kill" -> new Decision.Kill(RecordingFile.natural(json), json.nextInt());
      case "allocation" -> new Decision.FailedAllocation(RecordingFile.natural(json));
      default -> throw new IOException("not a kind of decision");
    };
  }

  private static Decision readSwitch(JsonReader json, boolean interrupts) throws IOException {
    long time = RecordingFile.natural(json);
    ThreadName thread = readThread(json);
    ThreadName next = null;
    if (json.peek() == JsonToken.NULL) {
      json.nextNull();
    } else {
      next = readThread(json);
    }
    long delay = RecordingFile.natural(json);
    RecordingFile.require(delay <= MAX_DELAY);
    return new Decision.Switch(time, interrupts, thread, next, delay);
  }

  private static ThreadName readThread(JsonReader json) throws IOException {
    json.beginArray();
    ThreadName thread = new ThreadName(json.nextInt(), json.nextInt());
    json.endArray();
    return thread;
  }
}
