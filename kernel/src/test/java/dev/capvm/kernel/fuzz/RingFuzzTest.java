package dev.capvm.kernel.fuzz;

import static dev.capvm.machine.Ram.PAGE_SIZE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.cap.CapTable;
import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.ipc.Endpoint;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.kernel.testing.Fuzzing;
import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.Puppet;
import dev.capvm.kernel.testing.TinyElf;
import dev.capvm.schema.abi.CapGrant;
import dev.capvm.schema.abi.KernelSource;
import dev.capvm.schema.abi.ProcessControl;
import dev.capvm.schema.abi.ProcessSpawner;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.EnumSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.LongSupplier;
import java.util.stream.Stream;
import org.capnproto.Text;
import org.junit.jupiter.api.Test;

/** Submissions and messages, well formed and damaged, to every method of every kernel object. */
class RingFuzzTest {
  private static final KernelSource[] EVERYTHING =
      EnumSet.complementOf(EnumSet.of(KernelSource._NOT_IN_SCHEMA)).toArray(KernelSource[]::new);

  private final Set<String> outcomes = new TreeSet<>();

  @Test
  void noSubmissionHarmsTheKernel() {
    Fuzzing.repeat("sequences of 400 submissions", 60, this::playOneSequence);
    assertThat(outcomes)
        .contains("spawn", "fork", "exception", "success", "INVALID", "BAD_CAP", "BAD_ADDRESS");
  }

  private void playOneSequence(Random random) throws BootException {
    try (Kernel kernel = Images.boot(Puppet.PROGRAM, EVERYTHING)) {
      kernel.observe(new OutcomeLog());
      for (int turn = 0; turn < 400 && kernel.ending() == null; turn++) {
        List<GuestProcess> able = kernel.processes().all().stream().filter(this::isAble).toList();
        if (able.isEmpty()) {
          break;
        }
        Puppet puppet = new Puppet(kernel, Fuzzing.pick(able, random).pid());
        byte[] entry = choose(puppet, random).array();
        if (random.nextInt(8) == 0) {
          entry = Fuzzing.mutate(entry, entry.length, random);
        }
        puppet.skipReplies();
        puppet.offer(ByteBuffer.wrap(entry));
      }
      Images.halt(kernel);
    }
  }

  private boolean isAble(GuestProcess process) {
    return process.thread(1) != null && !process.isStopped() && !process.caps().entries().isEmpty();
  }

  private static ByteBuffer choose(Puppet puppet, Random random) {
    List<CapTable.Entry> held = puppet.process().caps().entries();
    LongSupplier anyId = () -> Fuzzing.pick(held, random).id();
    CapTable.Entry target = Fuzzing.pick(held, random);
    KernelObject object = target.capability().object();
    List<Puppet.Transfer> transfers =
        Stream.generate(() -> new Puppet.Transfer(anyId.getAsLong(), random.nextBoolean()))
            .limit(random.nextInt(3))
            .toList();
    int dice = random.nextInt(object instanceof Endpoint.Owner ? 4 : 60);
    if (dice == 0) {
      return puppet.entry(Submission.RECV, target.id());
    }
    if (dice == 1) {
      return puppet.entry(
          Submission.RETURN, target.id(), random.nextInt(3), 0, new byte[8], transfers);
    }
    if (dice == 4) {
      return puppet.entry(Submission.RELEASE, target.id());
    }
    int method = random.nextInt(object.interfaceId() == ProcessControl.ID ? 16 : 6);
    byte[] message =
        object.interfaceId() == ProcessSpawner.ID && method > 2
            ? spawn(Fuzzing.pick(held, random), random)
            : scalars(anyId, random);
    if (random.nextInt(4) == 0) {
      message = Fuzzing.mutate(message, message.length, random);
    }
    int sent = object.interfaceId() == ProcessSpawner.ID && method > 2 ? 0 : method;
    return puppet.entry(
        Submission.CALL,
        target.id(),
        object.interfaceId(),
        sent,
        message,
        object instanceof Endpoint.Client ? transfers : List.of());
  }

  /** A struct of five words and no pointers, filled with values that a method may well accept. */
  private static byte[] scalars(LongSupplier anyId, Random random) {
    ByteBuffer message = ByteBuffer.allocate(56).order(ByteOrder.LITTLE_ENDIAN);
    message.putInt(0).putInt(6).putLong(5L << 32);
    while (message.hasRemaining()) {
      message.putLong(
          switch (random.nextInt(8)) {
            case 0, 1 -> 0;
            case 2 -> random.nextInt(8);
            case 3, 4 -> (1L + random.nextInt(2)) * PAGE_SIZE;
            case 5 -> anyId.getAsLong();
            case 6 ->
                (random.nextBoolean() ? 1L << 37 : TinyElf.DATA + (1 << 20))
                    + random.nextInt(4) * 4096L;
            default -> Fuzzing.edgeValue(random);
          });
    }
    return message.array();
  }

  private static byte[] spawn(CapTable.Entry granted, Random random) {
    return Puppet.params(
        ProcessSpawner.SpawnParams.factory,
        spawn -> {
          spawn.setName("child");
          spawn.initBinary().setPath(Images.PROGRAM);
          spawn.initArgs(1).set(0, new Text.Reader("child"));
          spawn.initQuota().setSlots(random.nextInt(4));
          spawn.initMitigations(random.nextInt(2));
          CapGrant.Builder grant = spawn.initGrants(1).get(0);
          grant.setName("gift");
          grant.setRaw(granted.id());
          grant.setInterfaceId(granted.capability().object().interfaceId());
        });
  }

  private final class OutcomeLog implements Observer {
    @Override
    public boolean wantsTraffic() {
      return true;
    }

    @Override
    public void on(Event event) {
      if (event instanceof Event.Rejected rejected) {
        outcomes.add(rejected.error().name());
      } else if (event instanceof Event.Returned returned) {
        outcomes.add(returned.isException() ? "exception" : "success");
      } else if (event instanceof Event.Spawned) {
        outcomes.add("spawn");
      } else if (event instanceof Event.Forked) {
        outcomes.add("fork");
      }
    }
  }
}
