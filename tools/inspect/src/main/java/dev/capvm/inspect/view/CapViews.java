package dev.capvm.inspect.view;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.snapshot.CapEntry;
import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.snapshot.Snapshot;
import dev.capvm.kernel.cap.Origin;
import dev.capvm.kernel.event.ProcessInfo;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;

/** Capabilities, their histories, and the endpoints and objects behind them. */
final class CapViews {
  private CapViews() {}

  static Rows caps(Query query) throws ViewException {
    if (query.has(1) && !query.word(1).equals("all")) {
      throw new ViewException("caps: too many arguments", "usage: caps [PID] [all]");
    }
    Snapshot snapshot = query.snapshot();
    return Rows.of(
        query.processesWithMemory(0),
        process ->
            query.isText() && !query.has(1)
                ? CapGroups.rows(() -> snapshot.caps(process), cap -> capRow(query, process, cap))
                : snapshot.caps(process).map(cap -> capRow(query, process, cap)));
  }

  private static Row capRow(Query query, ProcessEntry process, CapEntry cap) {
    Origin origin = cap.origin();
    return new Row()
        .add("pid", process.pid())
        .add("slot", cap.slot())
        .data("id", Text.hex(cap.id()))
        .add("name", cap.name())
        .add("interface", interfaceName(query, cap.interfaceId()))
        .data("interface_id", Text.hex(cap.interfaceId()))
        .add("target", cap.target())
        .add(
            "badge",
            cap.endpoint() == null || cap.endpoint().isOwner()
                ? null
                : Long.toUnsignedString(cap.badge()))
        .add("transfer", cap.transfer())
        .add("state", ViewText.of(cap.state()))
        .data("origin", stepRow(origin))
        .cell("origin", phrase(origin, ViewText.process(origin.process(), origin.pid())));
  }

  private static String interfaceName(Query query, long id) {
    return id == 0 ? "any" : query.catalog().interfaceName(id);
  }

  private static String phrase(Origin step, String who) {
    return switch (step.how()) {
      case BOOT -> "given at boot";
      case CREATED -> "created for " + who;
      case FORKED -> "inherited in a fork of " + who;
      case GRANTED, COPIED, MOVED, DERIVED -> ViewText.of(step.how()) + " by " + who;
    };
  }

  private static Row stepRow(Origin step) {
    return new Row()
        .data("time_ns", step.time())
        .data("how", ViewText.of(step.how()))
        .data("pid", step.pid())
        .data("process", step.process())
        .data("name", step.name())
        .data("omitted_before", step.omitted());
  }

  static Rows why(Query query) throws ViewException {
    List<Row> rows = new ArrayList<>();
    for (Origin step : find(query, query.processWithMemory(0), query.word(1)).history()) {
      Optional<ProcessInfo> actor =
          query
              .cache()
              .holderAt(step.pid(), step.time())
              .filter(held -> held.name().equals(step.process()));
      String who =
          actor
              .filter(held -> held.status() != null)
              .map(Text::processOrDead)
              .orElse(ViewText.process(step.process(), step.pid()));
      rows.add(
          stepRow(step)
              .data("guid", actor.map(held -> held.guid().toString()).orElse(null))
              .cell("time", ViewText.time(step.time()))
              .cell(
                  "step",
                  phrase(step, who)
                      + (step.name().isEmpty() ? "" : " as \"" + step.name() + "\"")
                      + (step.omitted() == 0
                          ? ""
                          : ", after " + step.omitted() + " steps that were not kept")));
    }
    return Rows.of(rows);
  }

  private static CapEntry find(Query query, ProcessEntry process, String word)
      throws ViewException {
    Optional<Long> number = Query.parse(word);
    List<CapEntry> matches =
        query
            .snapshot()
            .caps(process)
            .filter(
                cap ->
                    number
                        .map(n -> n == cap.id() || n == cap.slot())
                        .orElseGet(() -> cap.name().equals(word)))
            .limit(2)
            .toList();
    if (matches.size() != 1) {
      throw new ViewException(
          query.label(process.pid())
              + " has "
              + (matches.isEmpty() ? "no" : "more than one")
              + " capability \""
              + word
              + "\"",
          "give a name, slot or id from: caps " + process.pid());
    }
    return matches.get(0);
  }

  /** The holders of one server's object, and one of their capabilities to it. */
  private record Holders(CapEntry cap, Set<Integer> pids) {}

  static Rows objects(Query query) {
    Map<Long, Holders> byNumber = new TreeMap<>();
    Map<Long, Set<Integer>> owners = new TreeMap<>();
    for (ProcessEntry process : query.snapshot().processes()) {
      for (CapEntry cap : query.snapshot().caps(process).toList()) {
        CapEntry.EndpointSide side = cap.endpoint();
        if (side != null && side.isOwner()) {
          owners.computeIfAbsent(side.number(), number -> new TreeSet<>()).add(process.pid());
        } else if (cap.object() != 0 && cap.state() != CapEntry.State.REVOKED) {
          byNumber
              .computeIfAbsent(cap.object(), number -> new Holders(cap, new TreeSet<>()))
              .pids
              .add(process.pid());
        }
      }
    }
    return sink -> byNumber.values().forEach(held -> sink.accept(objectRow(query, held, owners)));
  }

  private static Row objectRow(Query query, Holders held, Map<Long, Set<Integer>> owners) {
    CapEntry.EndpointSide side = held.cap.endpoint();
    long endpoint = side == null ? 0 : side.number();
    Set<Integer> servers = owners.getOrDefault(endpoint, Set.of());
    return new Row()
        .add("object", held.cap.object())
        .add("interface", interfaceName(query, held.cap.interfaceId()))
        .hex("badge", held.cap.badge())
        .add("endpoint", endpoint)
        .add("owners", servers.stream().map(query::label).toList())
        .data("owners", List.copyOf(servers))
        .add("holders", held.pids.stream().map(query::label).toList())
        .data("holders", List.copyOf(held.pids));
  }

  /** All that the tables hold of one endpoint. */
  private static final class Holdings {
    final CapEntry.EndpointSide endpoint;
    final Set<Integer> owners = new TreeSet<>();
    final Set<Integer> clients = new TreeSet<>();
    long openCalls;

    Holdings(CapEntry.EndpointSide endpoint) {
      this.endpoint = endpoint;
    }
  }

  static Rows endpoints(Query query) {
    Map<Long, Holdings> byNumber = new TreeMap<>();
    for (ProcessEntry process : query.snapshot().processes()) {
      query
          .snapshot()
          .caps(process)
          .forEachOrdered(
              cap -> {
                CapEntry.EndpointSide side = cap.endpoint();
                if (side != null && cap.state() != CapEntry.State.REVOKED) {
                  Holdings holdings =
                      byNumber.computeIfAbsent(side.number(), number -> new Holdings(side));
                  (side.isOwner() ? holdings.owners : holdings.clients).add(process.pid());
                  holdings.openCalls += side.openCalls();
                }
              });
    }
    return sink -> byNumber.values().forEach(holdings -> sink.accept(endpointRow(query, holdings)));
  }

  private static Row endpointRow(Query query, Holdings holdings) {
    CapEntry.EndpointSide endpoint = holdings.endpoint;
    return new Row()
        .add("endpoint", endpoint.number())
        .add("interface", interfaceName(query, endpoint.servedInterface()))
        .add("data_only", endpoint.dataOnly())
        .add("queued", endpoint.queuedCalls())
        .add("unanswered", holdings.openCalls)
        .add("receivers", endpoint.waitingReceivers())
        .add("owners", holdings.owners.stream().map(query::label).toList())
        .data("owners", List.copyOf(holdings.owners))
        .add("clients", holdings.clients.stream().map(query::label).toList())
        .data("clients", List.copyOf(holdings.clients));
  }
}
