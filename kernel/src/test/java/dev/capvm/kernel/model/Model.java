package dev.capvm.kernel.model;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.cap.CapTable;
import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.testing.Puppet;
import dev.capvm.schema.abi.CapabilityManager;
import dev.capvm.schema.abi.FrameAllocator;
import dev.capvm.schema.abi.JobControl;
import dev.capvm.schema.abi.MemoryObject;
import dev.capvm.schema.abi.ProcessControl;
import dev.capvm.schema.abi.ProcessHandle;
import dev.capvm.schema.abi.ProcessSpawner;
import dev.capvm.schema.abi.Revoker;
import dev.capvm.schema.abi.Transferability;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Who should hold what, said as plainly as possible: no counts and no queues, only facts from which
 * the rest is worked out each time.
 */
final class Model {
  static final int ROOT_JOB = 1;

  enum Kind {
    SPAWNER(ProcessSpawner.ID, Transferability.COPY),
    JOB(JobControl.ID, Transferability.COPY),
    MANAGER(CapabilityManager.ID, Transferability.NONE),
    FRAMES(FrameAllocator.ID, Transferability.NONE),
    CONTROL(ProcessControl.ID, Transferability.NONE),
    OWNER(dev.capvm.schema.abi.Endpoint.ID, Transferability.MOVE),
    CLIENT(0, Transferability.COPY),
    MEMORY(MemoryObject.ID, Transferability.COPY),
    REVOKER(Revoker.ID, Transferability.COPY),
    HANDLE(ProcessHandle.ID, Transferability.NONE);

    final long interfaceId;
    final Transferability transferability;

    Kind(long interfaceId, Transferability transferability) {
      this.interfaceId = interfaceId;
      this.transferability = transferability;
    }

    boolean isCopyable() {
      return transferability == Transferability.COPY;
    }

    boolean isBound() {
      return this == MANAGER || this == FRAMES || this == CONTROL;
    }
  }

  /**
   * A capability.
   *
   * @param subject the endpoint's number, the lease's number or the child's pid
   * @param leases the numbers of the leases that it depends on
   */
  record Cap(
      Kind kind,
      String description,
      int subject,
      long badge,
      Set<Integer> leases,
      boolean delegable) {
    Cap(Kind kind, String description, int subject) {
      this(kind, description, subject, 0, Set.of(), true);
    }

    Cap facet(String facetDescription, int facetSubject) {
      return new Cap(kind, facetDescription, facetSubject, 0, leases, delegable);
    }

    Cap nonDelegable() {
      return new Cap(kind, description, subject, badge, leases, false);
    }

    Cap client(long newBadge) {
      return new Cap(
          Kind.CLIENT, "client of endpoint " + subject, subject, newBadge, leases, delegable);
    }

    Cap under(int lease) {
      Set<Integer> more = new HashSet<>(leases);
      more.add(lease);
      return new Cap(kind, description, subject, badge, more, delegable);
    }
  }

  static final class Proc {
    final Map<Long, Cap> caps = new LinkedHashMap<>();
    Puppet puppet;
    int job = ROOT_JOB;

    Proc(Puppet puppet) {
      this.puppet = puppet;
    }
  }

  /** A call on an endpoint that has not completed. */
  static final class Call {
    Proc caller;
    long tag;
    Cap through;
    List<Puppet.Transfer> transfers;
    List<Cap> carried;

    /** Null while it is queued. */
    Proc server;

    long ownerId;
    long callId;
  }

  final Map<Integer, Proc> living = new LinkedHashMap<>();
  final List<Call> calls = new ArrayList<>();
  final Set<Integer> revoked = new HashSet<>();
  final Set<Integer> dataOnlyEndpoints = new HashSet<>();
  final Map<Integer, Integer> jobParents = new HashMap<>();
  final Set<Integer> endedJobs = new HashSet<>();
  int endpoints;
  int leases;

  boolean isInside(int job, int outer) {
    return job == outer || (job != ROOT_JOB && isInside(jobParents.get(job), outer));
  }

  boolean hasEnded(int job) {
    return endedJobs.stream().anyMatch(ended -> isInside(job, ended));
  }

  boolean isRevoked(Cap cap) {
    return !Collections.disjoint(cap.leases, revoked);
  }

  boolean isMoving(Proc holder, long id) {
    return calls.stream()
        .filter(call -> call.caller.equals(holder) && call.server == null)
        .anyMatch(call -> call.transfers.contains(new Puppet.Transfer(id, true)));
  }

  /** Whether nobody can answer the call any more. */
  boolean isDisconnected(Call call) {
    if (isRevoked(call.through)) {
      return true;
    }
    if (call.server != null) {
      return !living.containsValue(call.server) || !call.server.caps.containsKey(call.ownerId);
    }
    return living.values().stream()
        .flatMap(process -> process.caps.values().stream())
        .noneMatch(cap -> cap.kind == Kind.OWNER && cap.subject == call.through.subject);
  }

  /** What a transfer of this id on CALL or RETURN should come to. */
  String transferOutcome(Proc sender, Puppet.Transfer transfer) {
    Cap cap = sender.caps.get(transfer.id());
    if (cap == null) {
      return "BAD_CAP";
    }
    if (isRevoked(cap)) {
      return "REVOKED";
    }
    if (isMoving(sender, transfer.id())) {
      return "MOVING";
    }
    boolean allowed = cap.kind.isCopyable() || (cap.kind == Kind.OWNER && transfer.move());
    return allowed && cap.delegable ? "OK" : "NOT_TRANSFERABLE";
  }

  /** What naming this id in a method's parameters should come to, if the method accepts it. */
  String argumentOutcome(Proc caller, long id) {
    Cap cap = caller.caps.get(id);
    if (cap == null) {
      return "INVALID_ARGUMENT";
    }
    return isRevoked(cap) ? "DISCONNECTED" : isMoving(caller, id) ? "FAILED" : "OK";
  }

  /** Checks every table and every open call against the kernel. */
  void verify(Kernel kernel) {
    calls.removeIf(call -> !living.containsValue(call.caller));
    for (Call call : List.copyOf(calls)) {
      Puppet.Reply reply = call.caller.puppet.reply(call.tag);
      assertThat(reply == null ? "open" : reply.outcome())
          .isEqualTo(isDisconnected(call) ? "DISCONNECTED" : "open");
      if (reply != null) {
        calls.remove(call);
      }
    }
    assertThat(kernel.processCache().living().stream().map(ProcessInfo::pid))
        .containsExactlyInAnyOrderElementsOf(living.keySet());
    living.values().forEach(this::verifyTable);
  }

  private void verifyTable(Proc process) {
    Map<Long, List<Object>> expected = new HashMap<>();
    Map<Long, List<Object>> actual = new HashMap<>();
    process.caps.forEach(
        (id, cap) ->
            expected.put(
                id, List.of(cap.description, cap.badge, isRevoked(cap), isMoving(process, id))));
    for (CapTable.Entry entry : process.puppet.process().caps().entries()) {
      Capability cap = entry.capability();
      actual.put(
          entry.id(),
          List.of(cap.object().describe(), cap.object().badge(), cap.isRevoked(), cap.isMoving()));
    }
    assertThat(actual).isEqualTo(expected);
    assertThat(process.puppet.process().job().id()).isEqualTo(process.job);
  }
}
