package dev.capvm.kernel.model;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.model.Model.Cap;
import dev.capvm.kernel.model.Model.Kind;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.kernel.testing.Fuzzing;
import dev.capvm.kernel.testing.Puppet;
import dev.capvm.schema.abi.Transferability;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;

/** One process's turn: it chooses among its capabilities, acts, and checks what it gets. */
record Actor(Model model, Model.Proc self, Random random, Set<String> seen) {
  /** Ends a turn whose action the process has no capability for. */
  static final class Unable extends RuntimeException {
    private static final long serialVersionUID = 1;
  }

  /** A usable capability of a kind. */
  long held(Kind kind) {
    return pick(
        self.caps.keySet().stream()
            .filter(id -> cap(id).kind() == kind && model.argumentOutcome(self, id).equals("OK"))
            .toList());
  }

  /** Mostly one of its own that can travel; else any of its own, or another process's id. */
  long anyId() {
    int dice = random.nextInt(10);
    Model.Proc holder = dice == 0 ? pick(List.copyOf(model.living.values())) : self;
    return pick(
        holder.caps.entrySet().stream()
            .filter(
                held -> dice < 3 || held.getValue().kind().transferability != Transferability.NONE)
            .map(Map.Entry::getKey)
            .toList());
  }

  <T> T pick(List<T> choices) {
    if (choices.isEmpty()) {
      throw new Unable();
    }
    return Fuzzing.pick(choices, random);
  }

  Cap cap(long id) {
    return self.caps.get(id);
  }

  ByteBuffer entry(long id, int method, byte[] params) {
    return self.puppet.entry(
        Submission.CALL, id, cap(id).kind().interfaceId, method, params, List.of());
  }

  Puppet.Reply call(long id, int method, byte[] params) {
    return self.puppet.perform(entry(id, method, params));
  }

  /** Checks an outcome, notes that it has been seen, and says whether it is success. */
  boolean expect(String action, Puppet.Reply reply, String outcome) {
    assertThat(reply.outcome()).as(action).isEqualTo(outcome);
    seen.add(action + " " + outcome);
    return outcome.equals("OK");
  }

  /** Records the capabilities that a reply brought. Their ids must be new. */
  static void gain(Model.Proc process, Puppet.Reply reply, List<Cap> caps) {
    assertThat(reply.caps()).hasSameSizeAs(caps);
    for (int i = 0; i < caps.size(); i++) {
      assertThat(process.caps.put(reply.caps().get(i), caps.get(i))).isNull();
    }
  }

  void make(String action, long id, int method, byte[] params, Cap made) {
    Puppet.Reply reply = call(id, method, params);
    expect(action, reply, "OK");
    gain(self, reply, List.of(made));
  }
}
