package dev.capvm.replay.rules;

import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.cap.Origin;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.event.Referent;
import dev.capvm.kernel.ipc.Endpoint;
import dev.capvm.kernel.ipc.ServerObject;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.ProcessTable;
import dev.capvm.kernel.state.NotCopied;
import dev.capvm.manifest.Rule;
import dev.capvm.schema.abi.BootContents.RuleKind;
import dev.capvm.schema.abi.Opcode;
import dev.capvm.schema.abi.RingError;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Checks the rules of one run against its events, and reports each rule the first time that it is
 * broken.
 *
 * <p>A rule about holding is checked whenever a capability enters a table. A rule about calls is
 * checked when a call is made, and is broken when that call succeeds: a server that refuses is
 * doing its job. Checkpoints copy the monitor, so it is always at the same point of the run as its
 * kernel.
 */
public final class RuleMonitor implements Observer {
  private record Arrival(Event.Acquired event, String what, List<Rule> breaks) {}

  private final RuleSet rules;
  private final ProcessTable processes;

  @NotCopied("whoever drives the machine is outside it")
  private final Consumer<Violation> listener;

  private final Ownership ownership;
  private final WithdrawnCalls withdrawn;
  private final TransferChain transfers = new TransferChain();
  private final Map<Long, OpenCall> calls = new HashMap<>();
  private final List<Violation> violations = new ArrayList<>();

  /** Capabilities that came in an answer. The event that tells of its call follows theirs. */
  private final List<Arrival> inAnswer = new ArrayList<>();

  /** The call whose capabilities are arriving at its server, if that is what is happening. */
  private @Nullable OpenCall delivering;

  /** The listener is called inside the kernel's step. */
  public RuleMonitor(RuleSet rules, ProcessTable processes, Consumer<Violation> listener) {
    this.rules = rules;
    this.processes = processes;
    this.listener = listener;
    this.ownership = new Ownership(rules);
    this.withdrawn = new WithdrawnCalls(processes);
  }

  public @Nullable Violation firstViolation() {
    return violations.isEmpty() ? null : violations.get(0);
  }

  @Override
  public boolean wantsTraffic() {
    return true;
  }

  @Override
  public boolean isCheckpointed() {
    return true;
  }

  @Override
  public void on(Event event) {
    if (event instanceof Event.Acquired acquired) {
      acquired(acquired);
      return;
    }
    delivering = null;
    if (!inAnswer.isEmpty()) {
      OpenCall carrier = event instanceof Event.Returned answer ? calls.get(answer.call()) : null;
      inAnswer.forEach(arrival -> arrived(arrival, carrier, true));
      inAnswer.clear();
    }
    if (event instanceof Event.Called call) {
      called(call);
    } else if (event instanceof Event.Received received) {
      received(received);
    } else if (event instanceof Event.Returned answer) {
      if (answer.error() == RingError.CANCELLED || answer.error() == RingError.TIMED_OUT) {
        withdrawn.add(calls.get(answer.call()));
      }
      ended(answer.call(), answer.error() == RingError.NONE && !answer.isException(), event.time());
    } else if (event instanceof Event.Abandoned abandoned) {
      // The kernel refuses at once if at all. An exec that succeeds, for one, never returns.
      OpenCall call = calls.get(abandoned.call());
      withdrawn.add(call);
      ended(abandoned.call(), call != null && call.isOfKernel, event.time());
    } else if (event instanceof Event.Spawned || event instanceof Event.Forked) {
      ownership.started(event.process());
    } else if (event instanceof Event.Exited) {
      ownership.ended(event.process());
      withdrawn.forget(event.process().pid());
    } else if (event instanceof Event.Rejected rejected
        && rejected.opcode() == Opcode.RETURN.ordinal()) {
      withdrawn.forget(event.process().pid());
    }
  }

  private void acquired(Event.Acquired event) {
    GuestProcess holder = Objects.requireNonNull(processes.find(event.process().pid()));
    Capability capability = Objects.requireNonNull(holder.caps().find(event.cap()));
    KernelObject object = capability.object();
    String service = ownership.serviceOf(holder.pid());
    Endpoint endpoint = endpointOf(object);
    if (endpoint != null) {
      ownership.acquired(service, endpoint, event.origin());
    }
    List<Rule> breaks = new ArrayList<>();
    for (Rule rule : rules.aboutHolding(service)) {
      if (!capability.isRevoked() && forbids(rule, object, endpoint)) {
        breaks.add(rule);
      }
    }
    Arrival arrival = new Arrival(event, describe(object, endpoint), breaks);
    Origin.How how = event.origin().how();
    if (how != Origin.How.COPIED && how != Origin.How.MOVED) {
      arrived(arrival, null, false);
    } else if (delivering != null) {
      arrived(arrival, delivering, false);
    } else {
      inAnswer.add(arrival);
    }
  }

  /** Returns null for a kernel object, and for an object of a server's. */
  private static @Nullable Endpoint endpointOf(KernelObject object) {
    if (object instanceof Endpoint.Client client) {
      return client.endpoint();
    }
    return object instanceof Endpoint.Owner owner ? owner.endpoint() : null;
  }

  private String describe(KernelObject object, @Nullable Endpoint endpoint) {
    if (endpoint != null) {
      return ownership.describe(endpoint.number());
    } else if (object instanceof ServerObject) {
      return object.describe() + " (" + rules.catalog().interfaceName(object.interfaceId()) + ")";
    }
    return "kernel:" + object.describe();
  }

  /** An endpoint's owner can make any facet, so it counts as holding them all. */
  private boolean forbids(Rule rule, KernelObject object, @Nullable Endpoint endpoint) {
    if (object instanceof ServerObject served) {
      return rule.object().isEmpty()
          && rules.catalog().isKindOf(served.interfaceId(), rule.interfaceId())
          && served.server().isAlive()
          && !ownership.serviceOf(served.server().pid()).equals(rule.service());
    } else if (endpoint == null) {
      return object.interfaceId() == rule.interfaceId();
    }
    boolean isOwner = object instanceof Endpoint.Owner;
    if (!rule.object().isEmpty()) {
      return rule.object().equals(ownership.describe(endpoint.number()))
          && (isOwner || rule.coversBadge(object.badge()));
    }
    long iface = isOwner ? endpoint.servedInterface() : object.interfaceId();
    return rules.catalog().isKindOf(iface, rule.interfaceId())
        && endpoint.owners() > 0
        && !ownership.serviceOf(endpoint).equals(rule.service());
  }

  private void arrived(Arrival arrival, @Nullable OpenCall carrier, boolean isAnswer) {
    Event.Acquired event = arrival.event;
    if (carrier != null && carrier.receipt != null) {
      transfers.carried(event.origin(), carrier, isAnswer);
    }
    for (Rule rule : arrival.breaks) {
      if (!isReported(rule)) {
        var chain = transfers.of(arrival.what, event.origin(), event.process(), rules.catalog());
        report(new Violation(rule, event.time(), event.process(), event.cap(), 0, chain));
      }
    }
  }

  private void called(Event.Called event) {
    OpenCall enclosing =
        event.enclosing() == 0 ? withdrawn.enclosing(event) : calls.get(event.enclosing());
    Set<String> behalf = enclosing == null ? Set.of() : enclosing.behalf;
    if (behalf.isEmpty()) {
      enclosing = null; // No chain will need it.
    }
    String service = ownership.serviceOf(event.process().pid());
    if (!behalf.contains(service) && !rules.aboutCalls(service).isEmpty()) {
      behalf = new TreeSet<>(behalf);
      behalf.add(service);
    }
    OpenCall call = new OpenCall(event, behalf, enclosing, rules.catalog());
    calls.put(call.id, call);
    if (!behalf.isEmpty()) {
      call.suspects =
          behalf.stream()
              .flatMap(subject -> rules.aboutCalls(subject).stream())
              .filter(rule -> rule.interfaceId() == event.interfaceId())
              .filter(rule -> rule.method() == event.method())
              .filter(rule -> Arguments.match(rule, event.message(), rules.catalog()))
              .toList();
    }
    if (call.isOfKernel) {
      reachedKernel(call, "kernel:" + event.target(), event.time());
    }
  }

  /** Only now is the target of a pipelined call known. */
  private void received(Event.Received event) {
    OpenCall call = calls.get(event.call());
    delivering = call;
    if (call == null) {
      return;
    }
    call.receipt = event;
    withdrawn.received(event);
    if (call.behalf.isEmpty()) {
      return;
    }
    Referent target = event.target();
    String server = ownership.serviceOf(event.process().pid());
    String name =
        target.object() == 0
            ? ownership.describe(target.endpoint())
            : target.description() + " of " + event.process().name();
    boolean hasBadge = target.object() == 0 && target.badge() != 0;
    reached(
        call,
        name + (hasBadge ? " with badge " + Long.toUnsignedString(target.badge()) : ""),
        rule ->
            rule.object().isEmpty()
                ? !rule.service().equals(server)
                : target.object() == 0
                    && rule.object().equals(name)
                    && rule.coversBadge(target.badge()),
        event.time());
  }

  private void reachedKernel(OpenCall call, String target, long time) {
    reached(call, target, rule -> rule.object().isEmpty() || rule.isAboutKernelObject(), time);
  }

  private void reached(OpenCall call, String target, Predicate<Rule> isAboutTarget, long time) {
    call.target = target;
    call.suspects = call.suspects.stream().filter(isAboutTarget).toList();
    call.suspects.stream()
        .filter(rule -> rule.kind() == RuleKind.ATTEMPTS)
        .forEach(rule -> report(rule, call, time));
  }

  private void ended(long id, boolean succeeded, long time) {
    OpenCall call = calls.remove(id);
    if (call == null || !succeeded) {
      return;
    }
    if (call.receipt == null && !call.isOfKernel) {
      reachedKernel(call, "the kernel object that it was promised", time);
    }
    call.suspects.forEach(rule -> report(rule, call, time));
  }

  private void report(Rule rule, OpenCall call, long time) {
    if (!isReported(rule)) {
      report(new Violation(rule, time, call.caller, 0, call.id, call.chain(rules.catalog())));
    }
  }

  private boolean isReported(Rule rule) {
    return violations.stream().anyMatch(violation -> violation.rule().equals(rule));
  }

  private void report(Violation violation) {
    violations.add(violation);
    listener.accept(violation);
  }
}
