package dev.capvm.kernel.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.cap.CapTable;
import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.ipc.Endpoint;
import dev.capvm.kernel.ipc.Service;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.kernel.testing.Fuzzing;
import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.Puppet;
import dev.capvm.schema.abi.AbiSchemas;
import dev.capvm.schema.abi.CapGrant;
import dev.capvm.schema.abi.KernelSource;
import dev.capvm.schema.abi.Opcode;
import dev.capvm.schema.abi.ProcessSpawner;
import dev.capvm.schema.abi.RingError;
import dev.capvm.schema.model.InterfaceDecl;
import dev.capvm.schema.model.Method;
import dev.capvm.schema.model.Schemas;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.capnproto.Text;
import org.junit.jupiter.api.Test;

/**
 * Submissions and messages, well formed and damaged, to every method of every kernel object. The
 * schemas say which methods and operations there are, so new ones need no change here.
 */
class RingFuzzTest {
  private static final KernelSource[] EVERYTHING =
      EnumSet.complementOf(EnumSet.of(KernelSource._NOT_IN_SCHEMA)).toArray(KernelSource[]::new);

  /** The offset and size of each field of a submission, as docs/abi.md gives them. */
  private static final int[][] FIELDS = {
    {0, 1}, {1, 1}, {2, 2}, {4, 2}, {6, 2}, {8, 8}, {16, 8}, {24, 8}, {32, 4}, {36, 4}, {40, 8},
    {48, 8}, {56, 8}
  };

  private final Schemas schemas = AbiSchemas.load();
  private final Set<String> outcomes = new TreeSet<>();

  /** The methods of every interface that some process held, and those that ever succeeded. */
  private final Set<String> reachable = new TreeSet<>();

  private final Set<String> succeeded = new TreeSet<>();
  private long submissions;

  @Test
  void noSubmissionHarmsTheKernel() {
    Fuzzing.repeat("sequences of up to 400 submissions", 100, this::playOneSequence);
    List<String> missed = reachable.stream().filter(name -> !succeeded.contains(name)).toList();
    Fuzzing.report(
        "%d submissions; %d of %d methods succeeded at least once, all but %s"
            .formatted(submissions, reachable.size() - missed.size(), reachable.size(), missed));

    assertThat(outcomes)
        .contains("spawn", "fork", "exception", "handler", "held for a promise")
        .contains("INVALID", "BAD_CAP", "BAD_ADDRESS", "CANCELLED", "TIMED_OUT");
    assertThat(reachable).contains("Notifier.signal", "ProcessHandle.interrupt", "JobControl.end");
    assertThat(missed)
        .as("methods that were only ever refused")
        .hasSizeLessThan(reachable.size() / 8);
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
        ByteBuffer entry = choose(puppet, random).putLong(8, random.nextInt(4));
        while (random.nextInt(8) == 0) {
          int[] field = FIELDS[random.nextInt(FIELDS.length)];
          Fuzzing.putEdgeValue(entry, field[0], field[1], random);
        }
        puppet.skipReplies();
        submissions += puppet.offer(entry) ? 1 : 0;
      }
      Images.halt(kernel);
    }
  }

  private boolean isAble(GuestProcess process) {
    return process.thread(1) != null && !process.isStopped() && !process.caps().entries().isEmpty();
  }

  private ByteBuffer choose(Puppet puppet, Random random) {
    List<CapTable.Entry> held = puppet.process().caps().entries();
    CapTable.Entry target = Fuzzing.pick(held, random);
    KernelObject object = target.capability().object();
    List<Puppet.Transfer> transfers =
        Stream.generate(() -> Fuzzing.pick(held, random).id())
            .limit(
                object instanceof Service && !(object instanceof Endpoint.Owner)
                    ? 0
                    : random.nextInt(5) / 2)
            .map(id -> new Puppet.Transfer(id, random.nextBoolean()))
            .toList();
    int dice = random.nextInt(object instanceof Endpoint.Owner ? 5 : 30);
    if (dice == 0) {
      return puppet.entry(Submission.RECV, target.id()).put(1, (byte) (random.nextInt(2) * 4));
    } else if (dice == 1) {
      return puppet
          .entry(Submission.RETURN, target.id(), random.nextInt(3), 0, new byte[8], transfers)
          .put(1, (byte) random.nextInt(4));
    } else if (dice == 5 || dice == 6) {
      return anyOperation(puppet, target.id(), random);
    }
    return call(puppet, target, object instanceof Service ? List.of() : transfers, random);
  }

  /** Any opcode, with some of the fields that the simple operations take. */
  private static ByteBuffer anyOperation(Puppet puppet, long cap, Random random) {
    ByteBuffer entry = puppet.entry(random.nextInt(Opcode.values().length), 0);
    return switch (random.nextInt(3)) {
      case 0 -> entry.putLong(16, cap);
      case 1 -> entry.putLong(48, random.nextInt(4));
      default -> entry.putLong(56, timeout(random));
    };
  }

  private static long timeout(Random random) {
    return random.nextBoolean() ? random.nextInt(5000) : Fuzzing.edgeValue(random);
  }

  private ByteBuffer call(
      Puppet puppet, CapTable.Entry target, List<Puppet.Transfer> transfers, Random random) {
    // A promise or an untyped client may lead anywhere.
    InterfaceDecl iface =
        interfaceOf(target.capability().object().interfaceId())
            .orElseGet(() -> Fuzzing.pick(schemas.interfaces(), random));
    Method method = Fuzzing.pick(iface.methods(), random);
    if (target.capability().object() instanceof Service) {
      iface.methods().forEach(each -> reachable.add(nameOf(iface, each.ordinal())));
    }
    CapTable.Entry gift = Fuzzing.pick(puppet.process().caps().entries(), random);
    LikelyValues likely = new LikelyValues(puppet.process(), gift, random);
    byte[] message =
        method.name().equals("spawn") && random.nextBoolean()
            ? spawn(gift, random)
            : RandomMessage.of(schemas, schemas.struct(method.paramsId()), likely, random);
    if (random.nextInt(8) == 0) {
      message = Fuzzing.mutate(message, message.length, random);
    }
    int ordinal = sparesInit(puppet, method, random) ? iface.methods().size() : method.ordinal();
    ByteBuffer entry =
        puppet.entry(Submission.CALL, target.id(), iface.id(), ordinal, message, transfers);
    if (random.nextInt(6) == 0) {
      // One promise, of the first pointer in the results, with perhaps an edge in it.
      ByteBuffer promise = ByteBuffer.allocate(16).order(ByteOrder.LITTLE_ENDIAN);
      promise.putInt(1 + random.nextInt(20)).putShort((short) 1);
      if (random.nextInt(4) == 0) {
        Fuzzing.putEdgeValue(promise, 2 * random.nextInt(8), 2, random);
      }
      puppet.write(Puppet.MESSAGE + message.length + 16L * transfers.size(), promise.array());
      entry.putShort(6, (short) 1);
    }
    return random.nextInt(8) == 0 ? entry.putLong(56, timeout(random)) : entry;
  }

  /** A sequence is over when init can do no more, so that should seldom happen early. */
  private static boolean sparesInit(Puppet puppet, Method method, Random random) {
    return puppet.process().pid() == 1
        && Set.of("exec", "exitThread", "stop", "end").contains(method.name())
        && random.nextInt(8) != 0;
  }

  private Optional<InterfaceDecl> interfaceOf(long id) {
    return schemas.find(id).filter(InterfaceDecl.class::isInstance).map(InterfaceDecl.class::cast);
  }

  private static String nameOf(InterfaceDecl iface, int method) {
    return iface.name().simple() + "." + iface.methods().get(method).name();
  }

  /** A spawn has so many fields that a random one seldom succeeds, so this makes a plain one. */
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
    private final Map<Long, Event.Called> open = new HashMap<>();

    @Override
    public boolean wantsTraffic() {
      return true;
    }

    @Override
    public void on(Event event) {
      if (event instanceof Event.Rejected rejected) {
        outcomes.add(rejected.error().name());
      } else if (event instanceof Event.Called called) {
        open.put(called.call(), called);
        outcomes.add(called.target().startsWith("promise") ? "held for a promise" : "call");
      } else if (event instanceof Event.Returned returned) {
        outcomes.add(returned.isException() ? "exception" : returned.error().name());
        ended(returned.call(), !returned.isException() && returned.error() == RingError.NONE);
      } else if (event instanceof Event.Abandoned abandoned) {
        Event.Called call = open.get(abandoned.call());
        // A call that ends its own thread is abandoned at once.
        ended(abandoned.call(), call.time() == abandoned.time());
      } else if (event instanceof Event.Handled) {
        outcomes.add("handler");
      } else if (event instanceof Event.Spawned) {
        outcomes.add("spawn");
      } else if (event instanceof Event.Forked) {
        outcomes.add("fork");
      }
    }

    private void ended(long serial, boolean isSuccess) {
      Event.Called call = open.remove(serial);
      assertThat(call).as("a call ends just once").isNotNull();
      if (isSuccess && !call.toEndpoint()) {
        succeeded.add(nameOf(schemas.iface(call.interfaceId()), call.method()));
      }
    }
  }
}
