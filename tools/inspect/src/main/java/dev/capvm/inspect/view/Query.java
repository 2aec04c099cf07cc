package dev.capvm.inspect.view;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.ProcessCode;
import dev.capvm.inspect.code.Symbols;
import dev.capvm.inspect.snapshot.Overview;
import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.snapshot.ProcessMemory;
import dev.capvm.inspect.snapshot.Snapshot;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.process.ProcessCache;
import dev.capvm.schema.dynamic.Catalog;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** One use of a view: the snapshot, the arguments, and what they name. */
final class Query {
  private final Snapshot snapshot;
  private final List<String> arguments;
  private final Overview overview;
  private final Map<Integer, ProcessEntry> byPid = new HashMap<>();
  private @Nullable ProcessCache cache;
  private boolean isText = true;
  private @Nullable Catalog catalog;
  private @Nullable ProcessCode code;
  private int codePid;
  private List<Object> codeKey = List.of();

  Query(Snapshot snapshot, List<String> arguments) {
    this.snapshot = snapshot;
    this.arguments = arguments;
    this.overview = snapshot.overview();
    snapshot.processes().forEach(process -> byPid.put(process.pid(), process));
  }

  Snapshot snapshot() {
    return snapshot;
  }

  Overview overview() {
    return overview;
  }

  Query answeredAs(View.Format format) {
    isText = format == View.Format.TEXT;
    return this;
  }

  /** Whether a person reads the answer, and not a program. */
  boolean isText() {
    return isText;
  }

  ProcessCache cache() {
    if (cache == null) {
      cache = snapshot.processCache();
    }
    return cache;
  }

  /** The process that an argument names, if that has left the table and no other is meant. */
  Optional<ProcessInfo> collected(int index) throws ViewException {
    String word = word(index);
    if (snapshot.processes().stream().anyMatch(process -> isNamed(process.info(), word))) {
      return Optional.empty();
    }
    List<ProcessInfo> matches =
        cache().dead().stream().filter(dead -> isNamed(dead, word)).toList();
    if (matches.size() > 1) {
      throw new ViewException(
          matches.size() + " dead processes were \"" + word + "\"",
          "give a GUID from ps, such as " + Text.shortGuid(matches.get(matches.size() - 1).guid()));
    }
    return matches.stream().findFirst();
  }

  Catalog catalog() {
    if (catalog == null) {
      catalog = snapshot.catalog();
    }
    return catalog;
  }

  /** Keeps the last tables, because neighbouring processes often run the same program. */
  ProcessCode code(ProcessEntry process) {
    if (code == null || process.pid() != codePid) {
      ProcessEntry.Space space = Objects.requireNonNull(process.space());
      ProcessMemory memory = new ProcessMemory(snapshot, process);
      List<Object> key =
          List.of(process.info().binary(), space.program(), space.base(), memory.codeMappings());
      code = code != null && key.equals(codeKey) ? code : memory.code();
      codeKey = key;
      codePid = process.pid();
    }
    return code;
  }

  /** Such as "store (pid 2)". */
  String label(int pid) {
    ProcessEntry process = byPid.get(pid);
    return process == null ? "pid " + pid : ViewText.process(process.info().name(), pid);
  }

  boolean has(int index) {
    return index < arguments.size();
  }

  String word(int index) {
    return arguments.get(index);
  }

  /** The process that an argument names, or all of them if the argument is left out. */
  List<ProcessEntry> processes(int index) throws ViewException {
    return has(index) ? List.of(process(index)) : snapshot.processes();
  }

  /** Like {@link #processes}, without the zombies. */
  List<ProcessEntry> processesWithMemory(int index) throws ViewException {
    return has(index)
        ? List.of(processWithMemory(index))
        : snapshot.processes().stream().filter(process -> process.space() != null).toList();
  }

  ProcessEntry processWithMemory(int index) throws ViewException {
    ProcessEntry process = process(index);
    if (process.space() == null) {
      throw new ViewException(
          label(process.pid()) + " is a zombie, and keeps only its exit record",
          "see it with: status " + process.pid());
    }
    return process;
  }

  /** A pid comes first, so a process whose name is a number cannot pose as another. */
  ProcessEntry process(int index) throws ViewException {
    String word = word(index);
    ProcessEntry holder = word.matches("[0-9]{1,9}") ? byPid.get(Integer.valueOf(word)) : null;
    if (holder != null) {
      return holder;
    }
    List<ProcessEntry> matches =
        snapshot.processes().stream().filter(process -> isNamed(process.info(), word)).toList();
    if (matches.size() > 1) {
      String pids =
          matches.stream()
              .limit(8)
              .map(process -> "" + process.pid())
              .collect(Collectors.joining(", "));
      throw new ViewException(
          matches.size() + " processes are named \"" + word + "\"", "give a pid, such as " + pids);
    }
    if (matches.isEmpty()) {
      throw absent(word);
    }
    return matches.get(0);
  }

  private ViewException absent(String word) {
    String cause =
        snapshot.dead().stream()
            .filter(dead -> isNamed(dead, word))
            .reduce((older, newer) -> newer)
            .map(
                dead ->
                    ViewText.process(dead.name(), dead.pid())
                        + " is dead: "
                        + ViewText.ending(dead))
            .orElse("no process has the pid, name or GUID \"" + word + "\"");
    return new ViewException(cause, "ps lists the processes, and status shows the dead too");
  }

  private static boolean isNamed(ProcessInfo process, String word) {
    return word.equals(String.valueOf(process.pid()))
        || word.equals(process.name())
        || (word.length() >= Text.SHORT_GUID_DIGITS && process.guid().toString().startsWith(word));
  }

  /** A number, or a symbol of the process with an optional offset. */
  long address(int index, ProcessEntry process) throws ViewException {
    String[] parts = word(index).split("\\+", 2);
    Optional<Long> base =
        parse(parts[0]).or(() -> symbol(process, parts[0]).map(Symbols.Symbol::address));
    Optional<Long> offset = parts.length == 1 ? Optional.of(0L) : parse(parts[1]);
    if (base.isEmpty() || offset.isEmpty()) {
      throw new ViewException(
          "\"" + word(index) + "\" is neither a number nor a symbol of " + label(process.pid()),
          "write an address as 0x401000, main or main+0x10");
    }
    return base.get() + offset.get();
  }

  private Optional<Symbols.Symbol> symbol(ProcessEntry process, String name) {
    ProcessCode all = code(process);
    return all.symbol(name).or(() -> all.symbolsNamed(name).stream().findFirst());
  }

  int number(int index, String what, int max) throws ViewException {
    return parse(word(index))
        .filter(value -> value >= 1 && value <= max)
        .map(Long::intValue)
        .orElseThrow(
            () ->
                new ViewException(
                    "\"" + word(index) + "\" is not a valid " + what,
                    "give a number from 1 to " + max));
  }

  /** Decimal, or hexadecimal after 0x. */
  static Optional<Long> parse(String word) {
    try {
      return Optional.of(
          word.startsWith("0x")
              ? Long.parseUnsignedLong(word.substring(2), 16)
              : Long.parseUnsignedLong(word));
    } catch (NumberFormatException e) {
      return Optional.empty();
    }
  }
}
