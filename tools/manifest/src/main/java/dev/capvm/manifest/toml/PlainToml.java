package dev.capvm.manifest.toml;

import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Reads the plain TOML that most manifests keep to, as the library takes longer to start than a
 * small system takes to run.
 *
 * <p>Plain means headers, keys without dots, ASCII strings without escapes, decimal integers,
 * booleans, lists and inline tables. This class judges nothing: at anything else, valid or not, it
 * gives up and leaves the whole file to {@link FullToml}.
 */
final class PlainToml {
  private static final char END = 0;

  /** Any number of this many digits fits a long. */
  private static final int MAX_DIGITS = 18;

  private static final class NotPlain extends Exception {
    private static final long serialVersionUID = 1;
  }

  private final String text;

  /** The values that a header has made. Only those can be extended, each through this table. */
  private final IdentityHashMap<Object, Node.Table> extensible = new IdentityHashMap<>();

  private int at;
  private int line = 1;
  private int lineStart;

  private PlainToml(String text) {
    this.text = text;
  }

  /** Returns null unless the text is plain and valid. {@link ParserGuard} must have passed it. */
  static Node.@Nullable Table parse(String text) {
    try {
      return new PlainToml(text).file();
    } catch (NotPlain e) {
      return null;
    }
  }

  private Node.Table file() throws NotPlain {
    Node.Table root = newTable();
    Node.Table current = root;
    for (skipLines(); at < text.length(); skipLines()) {
      if (peek() == '[') {
        current = header(root);
      } else {
        entry(current);
      }
      skipBlanks();
      require(at == text.length() || peek() == '\n' || peek() == '#');
    }
    return root;
  }

  private Node.Table header(Node.Table root) throws NotPlain {
    int column = column();
    at++;
    boolean repeats = take('[');
    Node.Table parent = root;
    String key = key();
    while (take('.')) {
      Node outer = parent.entries().get(key);
      parent = outer == null ? null : extensible.get(outer.value());
      if (parent == null) {
        throw new NotPlain();
      }
      key = key();
    }
    require(take(']') && (!repeats || take(']')));

    Node.Table table = newTable();
    Node known = parent.entries().get(key);
    Object value =
        known != null ? known.value() : repeats ? new Node.Array(new ArrayList<>()) : table;
    if (known == null) {
      parent.entries().put(key, new Node(value, line, column));
    } else {
      require(repeats && value instanceof Node.Array && extensible.containsKey(value));
    }
    if (value instanceof Node.Array array) {
      array.elements().add(new Node(table, line, column));
    }
    extensible.put(value, table);
    return table;
  }

  private void entry(Node.Table table) throws NotPlain {
    int keyLine = line;
    int column = column();
    String key = key();
    skipBlanks();
    require(take('='));
    skipBlanks();
    require(table.entries().put(key, new Node(value(), keyLine, column)) == null);
  }

  private String key() throws NotPlain {
    return peek() == '"' ? string() : word();
  }

  private Object value() throws NotPlain {
    if (peek() == '"' || peek() == '\'') {
      return string();
    } else if (take('[')) {
      return array();
    } else if (take('{')) {
      return inlineTable();
    }
    String word = word();
    return word.equals("true") || word.equals("false") ? Boolean.valueOf(word) : integer(word);
  }

  private Node.Array array() throws NotPlain {
    List<Node> elements = new ArrayList<>();
    for (skipLines(); !take(']'); skipLines()) {
      int firstLine = line;
      int column = column();
      elements.add(new Node(value(), firstLine, column));
      skipLines();
      require(take(',') || peek() == ']');
    }
    return new Node.Array(elements);
  }

  private Node.Table inlineTable() throws NotPlain {
    Node.Table table = newTable();
    skipBlanks();
    if (!take('}')) {
      do {
        skipBlanks();
        entry(table);
        skipBlanks();
      } while (take(','));
      require(take('}'));
    }
    return table;
  }

  /** Three quotes read as an empty string and a stray quote, at which the caller gives up. */
  private String string() throws NotPlain {
    char quote = peek();
    int start = ++at;
    for (; peek() != quote; at++) {
      require(peek() >= ' ' && peek() <= '~' && peek() != '\\');
    }
    return text.substring(start, at++);
  }

  private String word() throws NotPlain {
    int start = at;
    while (peek() == '_' || peek() == '-' || (peek() <= 'z' && Character.isLetterOrDigit(peek()))) {
      at++;
    }
    require(at > start);
    return text.substring(start, at);
  }

  private static Object integer(String word) throws NotPlain {
    require(word.length() <= MAX_DIGITS && (word.charAt(0) != '0' || word.length() == 1));
    require(!word.startsWith("_") && !word.endsWith("_") && !word.contains("__"));
    long number = 0;
    for (int i = 0; i < word.length(); i++) {
      char digit = word.charAt(i);
      require(digit == '_' || Character.isDigit(digit));
      number = digit == '_' ? number : 10 * number + (digit - '0');
    }
    return number;
  }

  private void skipBlanks() {
    while (peek() == ' ' || peek() == '\t') {
      at++;
    }
  }

  /** Skips blanks, comments and line breaks. */
  private void skipLines() throws NotPlain {
    for (skipBlanks(); peek() == '#' || peek() == '\n'; skipBlanks()) {
      for (; at < text.length() && peek() != '\n'; at++) {
        require(!Character.isISOControl(peek()));
      }
      if (take('\n')) {
        line++;
        lineStart = at;
      }
    }
  }

  private char peek() {
    return at < text.length() ? text.charAt(at) : END;
  }

  private boolean take(char wanted) {
    boolean found = peek() == wanted;
    at += found ? 1 : 0;
    return found;
  }

  private int column() {
    return at - lineStart + 1;
  }

  private static Node.Table newTable() {
    Map<String, Node> entries = new LinkedHashMap<>();
    return new Node.Table(entries);
  }

  private static void require(boolean plain) throws NotPlain {
    if (!plain) {
      throw new NotPlain();
    }
  }
}
