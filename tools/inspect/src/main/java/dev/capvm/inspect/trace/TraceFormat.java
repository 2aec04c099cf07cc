package dev.capvm.inspect.trace;

import java.io.Writer;
import java.util.Locale;

/** The formats of a trace. */
public enum TraceFormat {
  TEXT,
  JSON_LINES,
  CHROME,
  MERMAID;

  /** By the extension. One that means nothing here gives text. */
  public static TraceFormat ofFile(String name) {
    return switch (name.substring(Math.max(0, name.lastIndexOf('.'))).toLowerCase(Locale.ROOT)) {
      case ".jsonl", ".ndjson" -> JSON_LINES;
      case ".json" -> CHROME;
      case ".mmd", ".mermaid" -> MERMAID;
      default -> TEXT;
    };
  }

  TraceWriter writer(Writer out, TraceFormatter formatter) {
    return switch (this) {
      case TEXT -> line -> out.write(formatter.numbered(line) + "\n");
      case JSON_LINES -> new JsonLinesWriter(out, formatter);
      case CHROME -> new ChromeWriter(out, formatter);
      case MERMAID -> new MermaidWriter(out, formatter);
    };
  }
}
