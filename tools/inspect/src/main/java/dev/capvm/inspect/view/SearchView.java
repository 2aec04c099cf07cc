package dev.capvm.inspect.view;

import static dev.capvm.machine.Ram.PAGE_SIZE;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.inspect.snapshot.Mapping;
import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.snapshot.ProcessMemory;
import java.util.HexFormat;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Finds bytes by virtual address, so a match may span pages whose frames lie far apart. */
final class SearchView {
  private static final int MAX_PATTERN_BYTES = 1024;
  private static final String HEX_PREFIX = "hex:";
  private static final String TEXT_PREFIX = "text:";

  private final Query query;
  private final ProcessEntry process;
  private final ProcessMemory memory;

  /** Bytes are held one to a character, for the speed of {@link String#indexOf}. */
  private final String pattern;

  private SearchView(Query query, ProcessEntry process, String pattern) {
    this.query = query;
    this.process = process;
    this.memory = new ProcessMemory(query.snapshot(), process);
    this.pattern = pattern;
  }

  static Rows search(Query query) throws ViewException {
    String pattern = new String(parse(query.word(0)), ISO_8859_1);
    if (pattern.chars().allMatch(value -> value == 0) || pattern.length() > MAX_PATTERN_BYTES) {
      throw new ViewException(
          "cannot search for that",
          "give 1 to " + MAX_PATTERN_BYTES + " bytes that are not all zero");
    }
    List<ProcessEntry> processes = query.processesWithMemory(1);
    return sink -> processes.forEach(process -> new SearchView(query, process, pattern).scan(sink));
  }

  private static byte[] parse(String word) throws ViewException {
    if (!word.startsWith(HEX_PREFIX)) {
      return word.substring(word.startsWith(TEXT_PREFIX) ? TEXT_PREFIX.length() : 0)
          .getBytes(UTF_8);
    }
    try {
      return HexFormat.of().parseHex(word.substring(HEX_PREFIX.length()));
    } catch (IllegalArgumentException e) {
      throw new ViewException(
          "\"" + word + "\" is not a run of bytes", "give two digits for each, as in hex:7f454c46");
    }
  }

  private void scan(Consumer<Row> sink) {
    String zeroes = "\0".repeat(PAGE_SIZE);
    String tail = ""; // The end of the page before, too short to hold a match by itself.
    long next = 0;
    boolean lastWasBlank = false;
    for (Mapping mapping : memory.mappings()) {
      if (mapping.contentBytes() == 0) {
        continue;
      }
      if (mapping.start() != next) {
        tail = "";
        lastWasBlank = false;
      }
      for (next = mapping.start(); next < mapping.end(); next += PAGE_SIZE) {
        byte[] page = memory.page(mapping, next);
        if (page != null || !lastWasBlank) {
          String window = tail + (page == null ? zeroes : new String(page, ISO_8859_1));
          for (int at = window.indexOf(pattern); at >= 0; at = window.indexOf(pattern, at + 1)) {
            sink.accept(row(next - tail.length() + at));
          }
          tail = window.substring(window.length() - pattern.length() + 1);
        }
        lastWasBlank = page == null;
      }
    }
  }

  private Row row(long address) {
    Mapping mapping = memory.mappingAt(address).orElseThrow();
    long entry = memory.entry(address);
    return new Row()
        .add("pid", process.pid())
        .add("name", process.info().name())
        .hex("address", address)
        .add("physical", ViewText.physical(entry, address))
        .add("backing", ViewText.of(mapping.kind()))
        .add("symbol", mapping.kind() == Mapping.Kind.IMAGE ? symbolAt(address) : null);
  }

  private @Nullable String symbolAt(long address) {
    return query.code(process).symbolAt(address).map(symbol -> symbol.label(address)).orElse(null);
  }
}
