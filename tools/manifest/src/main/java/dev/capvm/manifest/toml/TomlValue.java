package dev.capvm.manifest.toml;

import static dev.capvm.common.text.Text.quote;

import dev.capvm.common.text.SpellingSuggestions;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A value and its place, or the absence of one. Asking for the wrong type records an error and
 * answers as if the value were absent.
 */
public final class TomlValue {
  private final Document document;
  private final String label;
  private final @Nullable Object raw;
  private final Node position;

  TomlValue(Document document, String label, @Nullable Object raw, Node position) {
    this.document = document;
    this.label = label;
    this.raw = raw;
    this.position = position;
  }

  /** What a message calls this value: its key. */
  public String label() {
    return label;
  }

  public int line() {
    return position.line();
  }

  public boolean isPresent() {
    return raw != null;
  }

  public boolean isTable() {
    return raw instanceof Node.Table;
  }

  public boolean isInteger() {
    return raw instanceof Long;
  }

  /** The value under a key of this table. An absent one has the table's place. */
  public TomlValue get(String key) {
    Node found = raw instanceof Node.Table table ? table.entries().get(key) : null;
    return new TomlValue(
        document,
        quote(key),
        found == null ? null : found.value(),
        found == null ? position : found);
  }

  /** The value under a key that this table must have. */
  public TomlValue require(String key, String example) {
    TomlValue value = get(key);
    if (isTable() && !value.isPresent()) {
      error(label + " has no " + quote(key), "add a line like " + key + " = " + example);
    }
    return value;
  }

  /** Checks that this is a table with only the given keys, and returns it. */
  public TomlValue table(String... keys) {
    List<String> known = List.of(keys);
    for (Map.Entry<String, TomlValue> entry : entries().entrySet()) {
      if (!known.contains(entry.getKey())) {
        String message = "unknown key " + quote(entry.getKey()) + " in " + label;
        entry.getValue().unknown(message, entry.getKey(), known);
      }
    }
    return this;
  }

  /** The entries of a table with any keys, in the order written. */
  public Map<String, TomlValue> entries() {
    Map<String, TomlValue> entries = new LinkedHashMap<>();
    if (raw instanceof Node.Table table) {
      for (String key : table.entries().keySet()) {
        entries.put(key, get(key));
      }
    } else {
      mismatch("a table", "write it as { key = value }, or under a header in single brackets");
    }
    return entries;
  }

  /** The elements of a list. */
  public List<TomlValue> list() {
    List<TomlValue> elements = new ArrayList<>();
    if (raw instanceof Node.Array array) {
      for (Node element : array.elements()) {
        elements.add(new TomlValue(document, "an entry of " + label, element.value(), element));
      }
    } else if (isTable()) {
      mismatch("a list", "write its header in double brackets, or the table as [{ ... }]");
    } else {
      mismatch("a list", "put it in brackets: [...]");
    }
    return elements;
  }

  /** The same value under another name, for messages. */
  public TomlValue named(String name) {
    return new TomlValue(document, name, raw, position);
  }

  /** Text, which never holds a NUL because guests get it as a C string. */
  public Optional<String> text() {
    if (!(raw instanceof String text)) {
      mismatch("text", "put it in quotes");
    } else if (text.indexOf('\0') >= 0) {
      error(label + " holds a NUL character", "remove it");
    } else {
      return Optional.of(text);
    }
    return Optional.empty();
  }

  public boolean flag() {
    if (raw instanceof Boolean flag) {
      return flag;
    }
    mismatch("true or false", "write it without quotes");
    return false;
  }

  public long integer(long min, long max, long fallback) {
    if (!(raw instanceof Long number)) {
      mismatch("a whole number", "write it in digits, without quotes");
    } else if (number < min || number > max) {
      error(
          label + " is " + number + ", which is out of range", "choose from " + min + " to " + max);
    } else {
      return number;
    }
    return fallback;
  }

  /** The meaning of one of a few words. */
  public <T> Optional<T> choice(String kind, Map<String, T> choices) {
    return text().flatMap(word -> lookUp(kind, word, choices));
  }

  /** The meaning of a word that is part of this value. */
  public <T> Optional<T> lookUp(String kind, String word, Map<String, T> choices) {
    if (!choices.containsKey(word)) {
      unknown("unknown " + kind + " " + quote(word), word, choices.keySet());
    }
    return Optional.ofNullable(choices.get(word));
  }

  /** Records an error about a name, and suggests the nearest known one. */
  public void unknown(String message, String name, Collection<String> known) {
    error(message, isPastErrorLimit() ? "" : SpellingSuggestions.hint(name, known));
  }

  /** Whether further errors are only counted, so that a costly hint would be wasted. */
  public boolean isPastErrorLimit() {
    return document.diagnostics().isFull();
  }

  public void error(String message, String hint) {
    document.diagnostics().error(position.line(), position.column(), message, hint);
  }

  public void warn(String message, String hint) {
    document.diagnostics().warning(position.line(), position.column(), message, hint);
  }

  private void mismatch(String wanted, String hint) {
    if (raw != null) {
      error(label + " must be " + wanted + ", not " + describe(raw), hint);
    }
  }

  private static String describe(Object value) {
    if (value instanceof String text) {
      return "the text " + quote(text);
    } else if (value instanceof Node.Table) {
      return "a table";
    } else if (value instanceof Node.Array) {
      return "a list";
    }
    return value.toString();
  }
}
