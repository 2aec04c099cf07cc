package dev.capvm.inspect.view;

import com.google.gson.stream.JsonWriter;
import java.io.IOException;
import java.io.Writer;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Writes rows as a JSON array of objects, in ASCII. Only this class loads Gson. */
final class JsonOutput {
  private final Writer out;
  private final JsonWriter json;

  JsonOutput(Writer out) throws IOException {
    this.out = out;
    json = new JsonWriter(new AsciiWriter(out));
    json.setIndent("  ");
    json.beginArray();
  }

  void add(@Nullable Object value) throws IOException {
    if (value instanceof Row row) {
      json.beginObject();
      for (Map.Entry<String, @Nullable Object> field : row.values().entrySet()) {
        json.name(field.getKey());
        add(field.getValue());
      }
      json.endObject();
    } else if (value instanceof List<?> list) {
      json.beginArray();
      for (Object element : list) {
        add(element);
      }
      json.endArray();
    } else if (value instanceof Number number) {
      json.value(number);
    } else if (value instanceof Boolean flag) {
      json.value(flag);
    } else {
      json.value((String) value);
    }
  }

  void finish() throws IOException {
    json.endArray();
    out.write('\n');
  }

  /** JSON allows raw C1 controls and direction marks in a string, and those steer a terminal. */
  private static final class AsciiWriter extends Writer {
    private final Writer out;

    AsciiWriter(Writer out) {
      this.out = out;
    }

    @Override
    public void write(char[] text, int offset, int length) throws IOException {
      for (int i = offset; i < offset + length; i++) {
        if (text[i] <= '~') {
          out.write(text[i]);
        } else {
          out.append("\\u").append(HexFormat.of().toHexDigits(text[i]));
        }
      }
    }

    @Override
    public void flush() {}

    @Override
    public void close() {}
  }
}
