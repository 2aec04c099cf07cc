package dev.capvm.kernel.ipc;

import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.Holders;
import dev.capvm.kernel.ring.Ring.Submission;
import java.util.List;

/**
 * A TIMEOUT submission, which only waits for its time to run out. It needs no capability, because
 * the timeout of {@code cap_enter} already tells a thread as much. Unlike that one, it keeps
 * counting while the thread does other things.
 */
final class Timeout extends Request {
  Timeout(GuestThread thread, Submission entry) {
    super(thread, entry, 0);
  }

  @Override
  void withdraw() {}

  @Override
  public Wait describe(Holders holders) {
    return waitingFor("a timeout", List.of());
  }
}
