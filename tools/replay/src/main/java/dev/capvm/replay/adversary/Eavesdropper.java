package dev.capvm.replay.adversary;

import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.replay.adversary.Move.Method;
import dev.capvm.schema.abi.RingError;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;

/**
 * Fills in {@link Knowledge} from a plain run. A service that turns bad still knows its own paths,
 * names and passwords, and they take the adversary past checks that no guess would pass.
 */
final class Eavesdropper implements Observer {
  /** Decoding is slow, and a long run says little that its start has not. */
  private static final int MAX_CALLS = 20_000;

  private static final int MAX_MESSAGE_BYTES = 4096;

  private final Knowledge knowledge;
  private final Map<Long, Event.Called> open = new HashMap<>();
  private final Set<Long> served = new HashSet<>();
  private int calls;
  private long slices;

  Eavesdropper(Knowledge knowledge) {
    this.knowledge = knowledge;
  }

  /** How many time slices were used to their end. */
  long fullSlices() {
    return slices;
  }

  @Override
  public boolean wantsTraffic() {
    return true;
  }

  @Override
  public void on(Event event) {
    if (event instanceof Event.Preempted) {
      slices++;
    } else if (event instanceof Event.Called call && call.toEndpoint() && calls < MAX_CALLS) {
      called(call);
    } else if (event instanceof Event.Received received && isService(event.process())) {
      Event.Called call = open.get(received.call());
      if (call != null) {
        served.add(call.call());
        knowledge.vocabulary().addConstants(knowledge.inCall(methodOf(call), call.message()));
      }
    } else if (event instanceof Event.Returned answer) {
      Event.Called call = open.remove(answer.call());
      boolean isOwn = served.remove(answer.call()) || isService(event.process());
      if (call != null && isOwn && answer.error() == RingError.NONE) {
        knowledge
            .vocabulary()
            .addConstants(
                knowledge.inAnswer(methodOf(call), answer.isException(), answer.message()));
      }
    }
  }

  private void called(Event.Called call) {
    calls++;
    boolean isOwn = isService(call.process());
    knowledge.learnMethod(methodOf(call), isOwn ? call.message() : new byte[0]);
    if (isOwn) {
      knowledge.vocabulary().addConstants(knowledge.inCall(methodOf(call), call.message()));
    }
    if (call.message().length <= MAX_MESSAGE_BYTES) {
      open.put(call.call(), call);
    }
  }

  private boolean isService(ProcessInfo process) {
    return process.name().equals(knowledge.service());
  }

  private static Method methodOf(Event.Called call) {
    return new Method(call.interfaceId(), call.method());
  }
}
