package dev.capvm.inspect.view;

import static dev.capvm.machine.Ram.PAGE_SHIFT;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.ProcessCode;
import dev.capvm.inspect.code.Symbols;
import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.snapshot.ProcessMemory;
import dev.capvm.inspect.snapshot.Snapshot;
import dev.capvm.inspect.snapshot.ThreadEntry;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ExitStatus;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.kernel.security.Descriptor;
import dev.capvm.kernel.security.Protection;
import dev.capvm.kernel.security.SecurityBlock;
import dev.capvm.machine.Register;
import dev.capvm.schema.abi.ProcessState;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.UUID;
import java.util.function.BiFunction;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Processes, their threads and their security blocks. */
final class ProcessViews {
  private static final int MAX_LISTED_WAITS = 3;
  private static final int MAX_ANCESTORS = 32;
  private static final int MAX_JSON_WAITS = 1024;

  private ProcessViews() {}

  /** A pid does not name one of the dead, so if there are any, the text also shows GUIDs. */
  static Rows ps(Query query) {
    List<ProcessInfo> collected = collected(query.snapshot());
    BiFunction<ProcessInfo, Row, Row> withGuid =
        (process, row) -> {
          if (!collected.isEmpty()) {
            Map<String, String> rest = new LinkedHashMap<>(row.cells());
            row.cells().clear();
            row.cell("guid", Text.shortGuid(process.guid())).cells().putAll(rest);
          }
          return row;
        };
    return sink -> {
      for (ProcessEntry process : query.snapshot().processes()) {
        sink.accept(withGuid.apply(process.info(), psRow(query, process)));
      }
      for (ProcessInfo dead : collected) {
        Row row = identity(dead, ProcessState.DEAD).cell("threads", "-").cell("cpu", "-");
        sink.accept(
            withGuid.apply(dead, row.cell("resident", "-").cell("detail", ViewText.ending(dead))));
      }
    };
  }

  /** The dead that have left the process table, oldest first. */
  private static List<ProcessInfo> collected(Snapshot snapshot) {
    Set<UUID> inTable =
        snapshot.processes().stream()
            .map(process -> process.info().guid())
            .collect(Collectors.toSet());
    return snapshot.dead().stream()
        .filter(dead -> !inTable.contains(dead.guid()))
        .sorted(Comparator.comparingLong(ProcessInfo::startTime))
        .toList();
  }

  static Row identity(ProcessInfo process, ProcessState state) {
    ExitStatus status = process.status();
    return new Row()
        .add("pid", process.pid())
        .add("ppid", process.parentPid())
        .add("name", process.name())
        .add("state", ViewText.of(state))
        .data("guid", process.guid().toString())
        .data("parent_guid", Objects.toString(process.parentGuid(), null))
        .data("binary", process.binary())
        .data("started_ns", process.startTime())
        .data(
            "exit",
            status == null
                ? null
                : new Row()
                    .data("status", status.shellStatus())
                    .data("cause", ViewText.ending(process)));
  }

  private static Row psRow(Query query, ProcessEntry process) {
    ProcessEntry.Counters counters = process.counters();
    List<Waiting> waits = new ArrayList<>();
    query
        .snapshot()
        .threads(process)
        .forEachOrdered(
            thread ->
                waitsOf(query, thread)
                    .limit(MAX_JSON_WAITS - waits.size())
                    .forEachOrdered(waits::add));
    String detail =
        process.info().status() != null
            ? ViewText.ending(process.info())
            : faultOf(query, process)
                .map(fault -> "faulted: " + ViewText.fault(fault.fault()))
                .orElse(
                    process.state() == ProcessState.STOPPED
                        ? "waits for its parent to resume it"
                        : waits.isEmpty() ? "" : verb(waits) + summary(waits));
    return identity(process.info(), process.state())
        .add("threads", process.threads())
        .data("cpu_ns", counters.cpuNanoseconds())
        .cell("cpu", ViewText.time(counters.cpuNanoseconds()))
        .data("resident_pages", counters.residentPages())
        .cell("resident", ViewText.size(counters.residentPages() << PAGE_SHIFT))
        .data("page_faults", counters.pageFaults())
        .data("voluntary_switches", counters.voluntarySwitches())
        .data("forced_switches", counters.forcedSwitches())
        .data("subreaper", process.isSubreaper())
        .data("dies_with_parent", process.diesWithParent())
        .data("waits", waits.stream().map(Waiting::row).toList())
        .cell("detail", detail);
  }

  private static String verb(List<Waiting> waits) {
    return waits.stream().allMatch(Waiting::isIdle) ? "idle, ready for " : "waits for ";
  }

  private static Optional<Event.Faulted> faultOf(Query query, ProcessEntry process) {
    return Optional.ofNullable(query.overview().fault())
        .filter(fault -> fault.process().pid() == process.pid());
  }

  static Rows status(Query query) throws ViewException {
    ProcessInfo dead = query.collected(0).orElse(null);
    if (dead != null) {
      Row row =
          identity(dead, ProcessState.DEAD)
              .cell("detail", ViewText.ending(dead))
              .cell("binary", dead.binary())
              .cell("guid", dead.guid().toString())
              .data("protection", levelRow(dead.protection()))
              .cell("protection", dead.protection().toString());
      return Rows.of(List.of(addLineage(row, query, dead)));
    }
    ProcessEntry process = query.process(0);
    Row row = psRow(query, process);
    row.cells().computeIfPresent("detail", (key, text) -> text.isEmpty() ? "-" : text);
    for (String key :
        List.of(
            "binary",
            "page_faults",
            "voluntary_switches",
            "forced_switches",
            "subreaper",
            "dies_with_parent")) {
      row.add(key, row.values().get(key));
    }
    StartArguments given =
        process.space() == null
            ? StartArguments.NONE
            : StartArguments.of(new ProcessMemory(query.snapshot(), process));
    row.data("arguments", given.arguments()).cell("arguments", quoted(given.arguments()));
    row.data("environment", given.environment()).cell("environment", quoted(given.environment()));
    return Rows.of(
        List.of(addSecurity(addLineage(row, query, process.info()), process.security())));
  }

  /** Quotes what has spaces or is empty, so that the words can be told apart. */
  private static String quoted(List<String> words) {
    return words.isEmpty()
        ? "-"
        : words.stream()
            .map(word -> word.matches("[^\\s\"]+") ? word : '"' + word.replace("\"", "\\\"") + '"')
            .collect(Collectors.joining(" "));
  }

  private static Row addLineage(Row row, Query query, ProcessInfo process) {
    List<ProcessInfo> ancestors = query.cache().ancestorsOf(process, MAX_ANCESTORS);
    List<String> names = new ArrayList<>(ancestors.stream().map(Text::processOrDead).toList());
    ProcessInfo earliest = ancestors.isEmpty() ? process : ancestors.get(ancestors.size() - 1);
    if (earliest.starterGuid() != null) {
      names.add("... (" + Text.shortGuid(earliest.starterGuid()) + ")");
    }
    return row.cell("started", ViewText.time(process.startTime()))
        .cell("parent", query.cache().parentOf(process).map(Text::processOrDead).orElse("-"))
        .cell("ancestors", names.isEmpty() ? "-" : String.join(" < ", names))
        .data(
            "ancestors",
            ancestors.stream()
                .map(
                    ancestor ->
                        new Row()
                            .data("pid", ancestor.pid())
                            .data("name", ancestor.name())
                            .data("guid", ancestor.guid().toString())
                            .data("alive", ancestor.status() == null))
                .toList());
  }

  static Rows threads(Query query) throws ViewException {
    return Rows.of(
        query.processesWithMemory(0),
        process ->
            query.snapshot().threads(process).map(thread -> threadRow(query, process, thread)));
  }

  private static Row threadRow(Query query, ProcessEntry process, ThreadEntry thread) {
    Row registers = new Row();
    for (Register register : Register.values()) {
      registers.hex(ViewText.of(register), thread.get(register));
    }
    List<Waiting> waits = waitsOf(query, thread).limit(MAX_JSON_WAITS).toList();
    return new Row()
        .add("pid", process.pid())
        .add("thread", thread.id())
        .add("state", stateOf(query, process, thread))
        .hex("ring", thread.ring().address())
        .cell("rsp", Text.hex(thread.get(Register.RSP)))
        .add("at", place(query.code(process), thread.get(Register.RIP)))
        .data("registers", registers)
        .data("waits", waits.stream().map(Waiting::row).toList())
        .cell("waits for", summary(waits));
  }

  /** A syscall that never returns can end its function, and leave RIP just past that. */
  private static String place(ProcessCode code, long rip) {
    Symbols symbols = code.at(rip).symbols();
    return symbols
        .at(rip)
        .or(() -> symbols.at(rip - 1))
        .map(symbol -> Text.hex(rip) + " " + symbol.label(rip))
        .orElse(Text.hex(rip));
  }

  private static String stateOf(Query query, ProcessEntry process, ThreadEntry thread) {
    if (faultOf(query, process).filter(fault -> fault.thread() == thread.id()).isPresent()) {
      return "faulted";
    } else if (process.state() == ProcessState.STOPPED) {
      return "stopped";
    } else if (query.overview().currentPid() == process.pid()
        && query.overview().currentThread() == thread.id()) {
      return "running";
    }
    return thread.isBlocked() ? "blocked" : "runnable";
  }

  /** One reason why a thread is blocked. */
  private record Waiting(
      int thread,
      String what,
      @Nullable String method,
      List<Integer> peers,
      String text,
      boolean isIdle) {
    Row row() {
      return new Row()
          .data("thread", thread)
          .data("what", what)
          .data("method", method)
          .data("peers", peers);
    }
  }

  private static Stream<Waiting> waitsOf(Query query, ThreadEntry thread) {
    if (!thread.isBlocked()) {
      return Stream.empty();
    } else if (thread.operations().isEmpty()) {
      String what = "a completion, with nothing outstanding";
      return Stream.of(new Waiting(thread.id(), what, null, List.of(), what, false));
    }
    return thread.operations().stream()
        .map(
            operation -> {
              Submission entry = operation.submission();
              String method =
                  entry.opcode() == Submission.CALL
                      ? query.catalog().methodName(entry.subject(), entry.method())
                      : null;
              String peers =
                  operation.peers().stream().map(query::label).collect(Collectors.joining(" or "));
              String text =
                  (peers.isEmpty() ? "" : peers + ": ")
                      + operation.what()
                      + (method == null ? "" : " (" + method + ")");
              return new Waiting(
                  thread.id(),
                  operation.what(),
                  method,
                  operation.peers(),
                  text,
                  entry.opcode() == Submission.RECV);
            });
  }

  private static String summary(List<Waiting> waits) {
    return waits.stream()
            .limit(MAX_LISTED_WAITS)
            .map(Waiting::text)
            .collect(Collectors.joining("; "))
        + (waits.size() > MAX_LISTED_WAITS ? "; and more" : "");
  }

  static Rows security(Query query) throws ViewException {
    return Rows.of(
        query.processes(0),
        process ->
            Stream.of(
                addSecurity(
                    new Row().add("pid", process.pid()).add("name", process.info().name()),
                    process.security())));
  }

  private static Row addSecurity(Row row, SecurityBlock block) {
    List<Descriptor.Rule> rules = block.descriptor().rules();
    String descriptor =
        block.descriptor().equals(Descriptor.OPEN)
            ? "open"
            : rules.isEmpty()
                ? "allows nothing"
                : rules.stream().map(ProcessViews::ruleText).collect(Collectors.joining("; "));
    return row.add("guid", block.guid().toString())
        .data("protection", levelRow(block.protection()))
        .cell("protection", block.protection().toString())
        .add("mitigations", block.mitigations().toList().stream().map(ViewText::of).toList())
        .data("descriptor", rules.stream().map(ProcessViews::ruleRow).toList())
        .cell("descriptor", descriptor);
  }

  private static Row levelRow(Protection level) {
    return new Row().data("type", ViewText.of(level.type())).data("trust", level.trust());
  }

  private static Row ruleRow(Descriptor.Rule rule) {
    return new Row()
        .data("allow", operations(rule))
        .data("minimum", levelRow(rule.minimum()))
        .data("guid", Objects.toString(rule.guid(), null));
  }

  private static String ruleText(Descriptor.Rule rule) {
    return String.join(", ", operations(rule))
        + " by "
        + (rule.guid() == null ? "any holder" : rule.guid())
        + (rule.minimum().equals(Protection.NONE)
            ? ""
            : " of at least " + ViewText.of(rule.minimum().type()) + "/" + rule.minimum().trust());
  }

  private static List<String> operations(Descriptor.Rule rule) {
    return rule.operations().stream().sorted().map(ViewText::of).toList();
  }
}
