package dev.capvm.kernel.fuzz;

import static dev.capvm.kernel.testing.Puppet.params;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.cap.CapTable;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.kernel.testing.Fuzzing;
import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.Puppet;
import dev.capvm.schema.abi.CapabilityManager;
import dev.capvm.schema.abi.Endpoint;
import dev.capvm.schema.abi.KernelSource;
import dev.capvm.schema.abi.Notifier;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * Objects, promises, cancellations, timeouts and notifications, mixed with transfers, revocation
 * and damaged replies. The kernel must not throw or leak, nor end a call or an object twice.
 */
class ObjectFuzzTest {
  private final Set<String> seen = new TreeSet<>();

  @Test
  void noMixtureOfOperationsHarmsTheKernel() {
    Fuzzing.repeat("sequences of 600 object operations", 60, this::playOneSequence);
    assertThat(seen).contains("pipelined", "destroyed", "signal", "CANCELLED", "TIMED_OUT");
  }

  private void playOneSequence(Random random) throws BootException {
    try (Kernel kernel = Images.boot(Puppet.PROGRAM, KernelSource.MANAGER)) {
      Ledger ledger = new Ledger();
      kernel.observe(ledger);
      Puppet puppet = new Puppet(kernel, 1);
      for (int turn = 0; turn < 600; turn++) {
        byte[] entry = choose(puppet, random).array();
        puppet.skipReplies();
        puppet.offer(ByteBuffer.wrap(entry));
      }
      Images.halt(kernel);
      assertThat(ledger.openCalls).isEmpty();
      assertThat(ledger.objects).isEmpty();
    }
  }

  private static ByteBuffer choose(Puppet puppet, Random random) {
    List<CapTable.Entry> held = puppet.process().caps().entries();
    CapTable.Entry target = Fuzzing.pick(held, random);
    long interfaceId = target.capability().object().interfaceId();
    // A RETURN that fails can discard what it was to move, and the puppet needs its manager.
    long manager = held.get(0).id();
    List<Puppet.Transfer> transfers =
        Stream.generate(() -> Fuzzing.pick(held, random).id())
            .limit(random.nextInt(3))
            .map(id -> new Puppet.Transfer(id, random.nextInt(3) == 0 && id != manager))
            .toList();
    int dice = random.nextInt(12);
    if (dice == 0) {
      return puppet.cancel(puppet.lastTag() - random.nextInt(30));
    } else if (dice == 1) {
      return puppet.entry(Submission.TIMEOUT, 0).putLong(56, random.nextInt(50_000));
    } else if (dice <= 4 && interfaceId != CapabilityManager.ID && interfaceId != Endpoint.ID) {
      return puppet.entry(Submission.RELEASE, target.id());
    } else if (dice <= 4 && interfaceId == Endpoint.ID) {
      return puppet.entry(Submission.RECV, target.id()).put(1, (byte) (random.nextInt(2) * 4));
    } else if (dice <= 8 && interfaceId == Endpoint.ID) {
      byte[] reply = params(Endpoint.MintResults.factory, r -> r.setClient(random.nextInt(2)));
      reply = random.nextInt(3) == 0 ? Fuzzing.mutate(reply, reply.length, random) : reply;
      return puppet
          .entry(Submission.RETURN, target.id(), 1 + random.nextInt(4), 0, reply, transfers)
          .put(1, (byte) random.nextInt(4));
    }
    // One word serves every method here: as an id to copy, as a badge, or as a notifier's bits.
    long word = interfaceId == Endpoint.ID ? 0 : Fuzzing.pick(held, random).id();
    byte[] message = params(Endpoint.MintParams.factory, p -> p.setBadge(word));
    int method = interfaceId == CapabilityManager.ID ? 1 + random.nextInt(5) : random.nextInt(2);
    if (interfaceId == CapabilityManager.ID && method == CapabilityManager.CREATE_ENDPOINT) {
      message = new byte[0];
    }
    ByteBuffer call =
        puppet.entry(
            Submission.CALL,
            target.id(),
            interfaceId,
            method,
            message,
            interfaceId == 0 ? transfers : List.of());
    call.putLong(56, random.nextInt(4) == 0 ? random.nextInt(100_000) : 0);
    return random.nextInt(3) == 0 ? puppet.promising(call, random.nextInt(12)) : call;
  }

  private final class Ledger implements Observer {
    final Set<Long> openCalls = new HashSet<>();
    final Set<Long> objects = new HashSet<>();

    @Override
    public boolean wantsTraffic() {
      return true;
    }

    @Override
    public void on(Event event) {
      if (event instanceof Event.Called called) {
        assertThat(openCalls.add(called.call())).isTrue();
        seen.add(called.dependsOn() != 0 ? "pipelined" : "direct");
        seen.add(called.interfaceId() == Notifier.ID ? "signal" : "other");
      } else if (event instanceof Event.Returned returned) {
        assertThat(openCalls.remove(returned.call())).isTrue();
        seen.add(returned.error().name());
      } else if (event instanceof Event.Abandoned abandoned) {
        assertThat(openCalls.remove(abandoned.call())).isTrue();
      } else if (event instanceof Event.ObjectCreated created) {
        objects.add(created.object().object());
      } else if (event instanceof Event.ObjectDestroyed destroyed) {
        assertThat(objects.remove(destroyed.object().object())).isTrue();
        seen.add("destroyed");
      }
    }
  }
}
