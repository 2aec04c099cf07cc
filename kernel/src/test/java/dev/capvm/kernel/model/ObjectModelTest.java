package dev.capvm.kernel.model;

import static dev.capvm.kernel.testing.Puppet.params;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.cap.CapTable;
import dev.capvm.kernel.ipc.ServerObject;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.kernel.testing.Fuzzing;
import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.Puppet;
import dev.capvm.schema.abi.CapabilityManager;
import dev.capvm.schema.abi.Endpoint;
import dev.capvm.schema.abi.KernelSource;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import org.junit.jupiter.api.Test;

/**
 * Random histories of objects, promises and cancellations, checked after each step against a model
 * that keeps no counts. One process is both client and server. The model says what each id refers
 * to, how each call ends, which call each RECV takes, and when an object is dropped.
 */
class ObjectModelTest {
  private static final byte[] NOTHING = {};
  private static final byte[] ONE_CAPABILITY =
      params(Endpoint.MintResults.factory, results -> results.setClient(0));

  private final Set<String> seen = new TreeSet<>();

  @Test
  void callsReachTheRightObjectInOrderAndEachIsDroppedOnce() {
    Fuzzing.repeat(
        "object histories",
        30,
        random -> {
          try (Kernel kernel = Images.boot(Puppet.PROGRAM, KernelSource.MANAGER)) {
            History history = new History(new Puppet(kernel, 1), random);
            for (int turn = 0; turn < 300; turn++) {
              history.step();
            }
            Images.halt(kernel);
          }
        });
    assertThat(seen)
        .contains("dropped", "received after waiting", "OK", "CANCELLED", "FAILED", "BAD_CAP")
        .contains("inherited CANCELLED", "inherited FAILED");
  }

  /** A call that has not completed. Its object is zero while it waits for a promise. */
  private static final class Call {
    long tag;
    long target;
    long promise;
    long object;
    boolean waited;
    long callId;
  }

  private final class History {
    private final Puppet puppet;
    private final Random random;
    private final long owner;

    /** For each id: an object's badge, the call that promises it, or how that call failed. */
    private final Map<Long, Object> table = new LinkedHashMap<>();

    private final List<Call> calls = new ArrayList<>();

    /** What the server has yet to receive: calls, and the badges of dropped objects. */
    private final List<Object> inbox = new ArrayList<>();

    private final Set<Long> living = new TreeSet<>();
    private long lastBadge;
    private int lastPromise;

    History(Puppet puppet, Random random) {
      this.puppet = puppet;
      this.random = random;
      long manager = puppet.process().caps().entries().get(0).id();
      owner = make(manager, CapabilityManager.ID, CapabilityManager.CREATE_ENDPOINT, NOTHING);
    }

    private long make(long target, long interfaceId, int method, byte[] message) {
      ByteBuffer entry =
          puppet.entry(Submission.CALL, target, interfaceId, method, message, List.of());
      return puppet.perform(entry).caps().get(0);
    }

    void step() {
      int dice = table.isEmpty() ? 0 : random.nextInt(14);
      if (dice == 0) {
        byte[] badge = params(Endpoint.CreateObjectParams.factory, p -> p.setBadge(++lastBadge));
        table.put(make(owner, Endpoint.ID, Endpoint.CREATE_OBJECT, badge), lastBadge);
        living.add(lastBadge);
      } else if (dice <= 3) {
        call();
      } else if (dice <= 6) {
        release();
      } else if (dice <= 10 && !inbox.isEmpty()) {
        receive();
      } else if (dice <= 12) {
        calls.stream().filter(call -> call.callId != 0).findFirst().ifPresent(this::answer);
      } else if (!calls.isEmpty()) {
        Call call = Fuzzing.pick(calls, random);
        assertThat(puppet.perform(puppet.cancel(call.tag)).outcome()).isEqualTo("OK");
        end(call, "CANCELLED");
      }
      settle();
      verify();
    }

    private long anyId() {
      return Fuzzing.pick(List.copyOf(table.keySet()), random);
    }

    private void call() {
      Call call = new Call();
      call.target = anyId();
      call.promise = ++lastPromise;
      ByteBuffer entry = puppet.entry(Submission.CALL, call.target, 9, 0, NOTHING, List.of());
      call.tag = puppet.submit(puppet.promising(entry, lastPromise));
      call.waited = !(table.get(call.target) instanceof Long);
      table.put(call.promise, call);
      calls.add(call);
    }

    private void release() {
      long id = anyId();
      assertThat(puppet.perform(puppet.entry(Submission.RELEASE, id)).outcome()).isEqualTo("OK");
      table.remove(id);
    }

    private void receive() {
      Puppet.Reply reply = puppet.perform(puppet.entry(Submission.RECV, owner));
      Object oldest = inbox.remove(0);
      if (oldest instanceof Call call) {
        assertThat(List.of(reply.kind(), reply.badge())).isEqualTo(List.of(1, call.object));
        call.callId = reply.callId();
        seen.add(call.waited ? "received after waiting" : "received");
      } else {
        assertThat(List.of(reply.kind(), reply.badge())).isEqualTo(List.of(2, oldest));
        seen.add("dropped");
      }
    }

    /** Answers with a copy of some object, or with nothing, which breaks the promise. */
    private void answer(Call call) {
      long id = anyId();
      boolean keeps = table.get(id) instanceof Long;
      List<Puppet.Transfer> sent = keeps ? List.of(new Puppet.Transfer(id, false)) : List.of();
      byte[] message = keeps ? ONE_CAPABILITY : NOTHING;
      puppet.submit(puppet.entry(Submission.RETURN, owner, call.callId, 0, message, sent));
      if (keeps) {
        long arrived = puppet.reply(call.tag).caps().get(0);
        assertThat(arrived == call.promise).isEqualTo(table.containsKey(call.promise));
        table.put(arrived, table.get(id));
      }
      end(call, "OK");
    }

    private void end(Call call, String outcome) {
      assertThat(puppet.reply(call.tag).outcome()).isEqualTo(outcome);
      seen.add(outcome);
      calls.remove(call);
      inbox.remove(call);
      table.replace(call.promise, call, outcome.equals("OK") ? "FAILED" : outcome);
    }

    /** Works out what follows: who is dropped, and which waiting calls start or fail. */
    private void settle() {
      for (long badge : List.copyOf(living)) {
        if (!table.containsValue(badge) && calls.stream().noneMatch(call -> call.object == badge)) {
          living.remove(badge);
          inbox.add(badge);
        }
      }
      for (Call call : List.copyOf(calls)) {
        Object target = call.object == 0 ? table.getOrDefault(call.target, "BAD_CAP") : call;
        if (target instanceof Long badge) {
          call.object = badge;
          inbox.add(call);
        } else if (target instanceof String failure) {
          seen.add("inherited " + failure);
          end(call, failure);
        }
      }
    }

    private void verify() {
      calls.forEach(call -> assertThat(puppet.reply(call.tag)).isNull());
      Map<Long, Object> expected = new HashMap<>();
      table.forEach((id, it) -> expected.put(id, it instanceof Long ? it : "promise"));
      Map<Long, Object> actual = new HashMap<>();
      for (CapTable.Entry entry : puppet.process().caps().entries()) {
        if (entry.capability().object() instanceof ServerObject object) {
          actual.put(entry.id(), object.badge());
        } else if (CapTable.isPromiseId(entry.id())) {
          actual.put(entry.id(), "promise");
        }
      }
      assertThat(actual).isEqualTo(expected);
    }
  }
}
