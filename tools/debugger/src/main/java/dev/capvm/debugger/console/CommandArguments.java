package dev.capvm.debugger.console;

import dev.capvm.common.text.SpellingSuggestions;
import dev.capvm.common.text.Text;
import dev.capvm.debugger.engine.DebugException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** What follows a command's name, checked against its usage. */
final class CommandArguments {
  private static final Pattern WORD = Pattern.compile("\"([^\"]*)\"|\\S+");

  /** The words before "if", the condition, and an "in PROCESS" that may come after it. */
  private static final Pattern CONDITIONAL =
      Pattern.compile("(.*?)\\sif(?:\\s+(.*?))?(\\sin\\s+(?:\"[^\"]*\"|[^\\s\"]+))?");

  private final String text;
  private final List<String> words;
  private @Nullable String process;
  private @Nullable String condition;

  CommandArguments(Command command, String text) {
    this.text = text;
    Matcher conditional = CONDITIONAL.matcher(text);
    String plain = text;
    if (command.takesCondition() && conditional.matches()) {
      condition = Objects.requireNonNullElse(conditional.group(2), "");
      plain = conditional.group(1) + Objects.requireNonNullElse(conditional.group(3), "");
    }
    this.words = new ArrayList<>(split(plain));
    int count = words.size();
    if (command.takesProcess() && count >= 2 && words.get(count - 2).equals("in")) {
      process = words.remove(count - 1);
      words.remove(count - 2);
    }
    List<String> parameters = command.parameters();
    long required = parameters.stream().filter(name -> !name.startsWith("[")).count();
    boolean takesRest = parameters.stream().anyMatch(name -> name.contains("..."));
    if (words.size() < required || (words.size() > parameters.size() && !takesRest)) {
      String problem = words.size() < required ? "too few" : "too many";
      throw new DebugException(problem + " arguments\n  usage: " + command.usage());
    }
  }

  /** Words, of which any may be in double quotes. */
  private static List<String> split(String text) {
    return WORD.matcher(text)
        .results()
        .map(word -> word.group(1) != null ? word.group(1) : word.group())
        .toList();
  }

  /** All of it, as typed. */
  String text() {
    return text;
  }

  List<String> words() {
    return words;
  }

  boolean has(int index) {
    return index < words.size();
  }

  String get(int index) {
    return words.get(index);
  }

  /** What follows {@code if}, as typed. */
  Optional<String> condition() {
    return Optional.ofNullable(condition).map(String::strip);
  }

  /** The word after {@code in}. */
  Optional<String> process() {
    return Optional.ofNullable(process);
  }

  /** A number from 1 to {@code max}, or {@code otherwise} if there is no such argument. */
  int count(int index, int otherwise, int max) {
    if (!has(index)) {
      return otherwise;
    }
    return number(get(index))
        .filter(value -> value >= 1 && value <= max)
        .orElseThrow(
            () -> new DebugException(quote(get(index)) + " is not a number from 1 to " + max))
        .intValue();
  }

  /** Decimal, or hexadecimal after 0x. A negative number is its two's complement. */
  static Optional<Long> number(String word) {
    try {
      return Optional.of(
          word.startsWith("0x")
              ? Long.parseUnsignedLong(word.substring(2), 16)
              : word.startsWith("-") ? Long.parseLong(word) : Long.parseUnsignedLong(word));
    } catch (NumberFormatException e) {
      return Optional.empty();
    }
  }

  static String quote(String word) {
    return '"' + Text.safe(word.length() > 80 ? word.substring(0, 80) + "..." : word) + '"';
  }

  /** A refusal of an unknown word, with the nearest known one or else another way out. */
  static DebugException unknown(String kind, String word, Collection<String> known, String wayOut) {
    String hint = SpellingSuggestions.hint(word, known, wayOut);
    return new DebugException("unknown " + kind + " " + quote(word) + "\n  " + hint);
  }
}
