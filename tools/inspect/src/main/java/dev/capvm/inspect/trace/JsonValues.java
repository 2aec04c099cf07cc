package dev.capvm.inspect.trace;

import com.google.gson.stream.JsonWriter;
import dev.capvm.schema.dynamic.Value;
import java.io.IOException;
import java.util.List;
import java.util.Map;

/** Decoded messages and the fields of events, as JSON. Keys that begin with $ are in no schema. */
final class JsonValues {
  /** Beyond this, a reader that keeps numbers as doubles would round an integer. */
  private static final long MAX_EXACT = (1L << 53) - 1;

  private JsonValues() {}

  static void write(JsonWriter json, Value value) throws IOException {
    if (value instanceof Value.Struct struct) {
      json.beginObject();
      for (Value.Member member : struct.members()) {
        write(json.name(member.name()), member.value());
      }
      if (struct.truncated()) {
        json.name("$more").value(true);
      }
      json.endObject();
    } else if (value instanceof Value.Sequence list) {
      json.beginArray();
      for (Value element : list.elements()) {
        write(json, element);
      }
      if (list.omittedElements() > 0) {
        json.beginObject().name("$more").value(list.omittedElements()).endObject();
      }
      json.endArray();
    } else {
      writeLeaf(json, value);
    }
  }

  private static void writeLeaf(JsonWriter json, Value value) throws IOException {
    if (value instanceof Value.Text text) {
      writeStart(json, text.value(), text.omittedBytes());
    } else if (value instanceof Value.Data data) {
      writeStart(json, data.value().toString(), data.omittedBytes());
    } else if (value instanceof Value.Int number) {
      writeInteger(json, number.value(), number.signed());
    } else if (value instanceof Value.Real real && Double.isFinite(real.value())) {
      json.jsonValue(real.text());
    } else if (value instanceof Value.Real) {
      json.value(value.text());
    } else if (value instanceof Value.Bool bool) {
      json.value(bool.value());
    } else if (value instanceof Value.Enumerant enumerant) {
      json.value(enumerant.name().orElse(Integer.toString(enumerant.ordinal())));
    } else if (value instanceof Value.Capability capability) {
      json.beginObject().name("$capability").value(capability.index()).endObject();
    } else if (value instanceof Value.Malformed malformed) {
      json.beginObject().name("$malformed").value(malformed.reason()).endObject();
    } else if (value == Value.Word.ELIDED) {
      json.beginObject().name("$more").value(true).endObject();
    } else {
      json.nullValue();
    }
  }

  static void writeInteger(JsonWriter json, long value, boolean signed) throws IOException {
    if (value <= MAX_EXACT && value >= (signed ? -MAX_EXACT : 0)) {
      json.value(value);
    } else {
      json.value(signed ? Long.toString(value) : Long.toUnsignedString(value));
    }
  }

  private static void writeStart(JsonWriter json, String start, int omitted) throws IOException {
    if (omitted == 0) {
      json.value(start);
    } else {
      json.beginObject().name("$start").value(start).name("$more").value(omitted).endObject();
    }
  }

  /** Writes members of the open object. */
  static void writeFields(JsonWriter json, EventDescription description) throws IOException {
    for (Map.Entry<String, Object> field : description.fields().entrySet()) {
      json.name(field.getKey());
      if (field.getValue() instanceof Number number) {
        writeInteger(json, number.longValue(), true);
      } else if (field.getValue() instanceof List<?> list) {
        json.beginArray();
        for (Object element : list) {
          json.value(element.toString());
        }
        json.endArray();
      } else {
        json.value(field.getValue().toString());
      }
    }
  }

  /** Writes members of the open object. */
  static void writeOutcome(JsonWriter json, CallEnding outcome) throws IOException {
    if (outcome instanceof CallEnding.Results results) {
      write(json.name("results"), results.value());
    } else if (outcome instanceof CallEnding.Raised raised) {
      json.name("exception").beginObject().name("type").value(raised.type());
      json.name("message").value(raised.message()).endObject();
    } else if (outcome instanceof CallEnding.Failed failed) {
      json.name("error").value(failed.error());
    } else {
      json.name("abandoned").value(true);
    }
  }
}
