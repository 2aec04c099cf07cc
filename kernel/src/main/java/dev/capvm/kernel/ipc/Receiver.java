package dev.capvm.kernel.ipc;

import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.memory.Pager;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.Holders;
import dev.capvm.kernel.ring.Submission;
import dev.capvm.kernel.sched.Chain;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A RECV. */
final class Receiver extends Request {
  static final int HEADER_BYTES = 32;

  final EndpointOwner owner;
  private Chain.@Nullable Link<Receiver> atOwner;
  private Chain.@Nullable Link<Receiver> atEndpoint;

  Receiver(GuestThread thread, Submission entry, long serial, EndpointOwner owner) {
    super(thread, entry, serial);
    this.owner = owner;
  }

  void start() {
    keep(null);
    atOwner = owner.receivers.add(this);
    atEndpoint = owner.endpoint().receivers.add(this);
    owner.endpoint().match();
  }

  /** Writes the header and the message, and returns the address that follows them. */
  long write(long callId, long badge, Submission call, byte[] message) {
    Pager memory = pager();
    long at = entry.resultAddress();
    memory.writeLong(at, callId);
    memory.writeLong(at + 8, badge);
    memory.writeLong(at + 16, call.subject());
    memory.writeLong(at + 24, call.method() | (call.resultLength() << 32));
    memory.write(at + HEADER_BYTES, message);
    return at + HEADER_BYTES + message.length;
  }

  @Override
  void withdraw() {
    Objects.requireNonNull(atOwner).remove();
    Objects.requireNonNull(atEndpoint).remove();
  }

  @Override
  public Wait describe(Holders holders) {
    return waitingFor("a call on " + owner.endpoint(), holders.of(owner.endpoint().clientRole));
  }
}
