package dev.capvm.inspect.view;

import dev.capvm.inspect.snapshot.Snapshot;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.io.Writer;
import java.util.List;

/** One named listing of a snapshot. */
public final class View {
  /** What a view can write. */
  public enum Format {
    TEXT,
    JSON
  }

  /** Checks the arguments, and only then returns rows, so a refusal comes before any output. */
  interface Body {
    Rows rows(Query query) throws ViewException;
  }

  private final String name;
  private final List<String> parameters;
  private final String summary;
  private final TextOutput.Layout layout;
  private final Body body;

  View(String usage, String summary, TextOutput.Layout layout, Body body) {
    List<String> words = List.of(usage.split(" ", -1));
    this.name = words.get(0);
    this.parameters = words.subList(1, words.size());
    this.summary = summary;
    this.layout = layout;
    this.body = body;
  }

  public String name() {
    return name;
  }

  /** Such as "read PID ADDRESS [LENGTH]". */
  public String usage() {
    return (name + " " + String.join(" ", parameters)).strip();
  }

  /** One line of help. */
  public String summary() {
    return summary;
  }

  /** The answer as text, which ends in a newline. One too long for a terminal is cut short. */
  public String text(Snapshot snapshot, List<String> arguments) throws ViewException {
    Page page = new Page();
    try {
      write(snapshot, arguments, Format.TEXT, page);
    } catch (IOException e) {
      if (!page.isFull()) {
        throw new UncheckedIOException(e);
      }
      page.text.append("(cut short; capvm inspect lists all of it from a dump)\n");
    }
    return page.text.toString();
  }

  /** Collects lines, and fails when it is full, which stops the view. */
  private static final class Page extends Writer {
    private static final int MAX_CHARS = 1 << 20;

    final StringBuilder text = new StringBuilder();

    boolean isFull() {
      return text.length() >= MAX_CHARS && text.charAt(text.length() - 1) == '\n';
    }

    @Override
    public void write(char[] chars, int offset, int length) throws IOException {
      if (isFull()) {
        throw new IOException("the page is full");
      }
      text.append(chars, offset, length);
    }

    @Override
    public void flush() {}

    @Override
    public void close() {}
  }

  /** Streams the answer, which ends in a newline. It does not flush. */
  public void write(Snapshot snapshot, List<String> arguments, Format format, Writer out)
      throws ViewException, IOException {
    long required = parameters.stream().filter(parameter -> !parameter.startsWith("[")).count();
    if (arguments.size() < required || arguments.size() > parameters.size()) {
      throw new ViewException(
          name + ": too " + (arguments.size() < required ? "few" : "many") + " arguments",
          "usage: " + usage());
    }
    Rows rows = body.rows(new Query(snapshot, arguments).answeredAs(format));
    if (format == Format.JSON) {
      JsonOutput json = new JsonOutput(out);
      drain(rows, json::add);
      json.finish();
    } else {
      TextOutput text = new TextOutput(layout, out);
      drain(rows, text::add);
      text.finish();
    }
  }

  private interface Sink {
    void add(Row row) throws IOException;
  }

  private static void drain(Rows rows, Sink sink) throws IOException {
    try {
      rows.forEach(
          row -> {
            try {
              sink.add(row);
            } catch (IOException e) {
              throw new UncheckedIOException(e);
            }
          });
    } catch (UncheckedIOException e) {
      throw e.getCause();
    }
  }
}
