package dev.capvm.kernel.ipc;

import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.process.Holders;
import dev.capvm.kernel.process.Task;
import dev.capvm.kernel.ring.Submission;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** A RECV. */
final class Receiver extends Request {
  static final int HEADER_BYTES = 32;

  final EndpointOwner owner;

  Receiver(Task task, Submission entry, long serial, EndpointOwner owner) {
    super(task, entry, serial);
    this.owner = owner;
  }

  void start() {
    keep(null);
    owner.receivers.add(this);
    owner.endpoint().receivers.add(this);
    owner.endpoint().match();
  }

  /** Writes the header and the message, and returns the address that follows them. */
  long write(long callId, long badge, Submission call, byte[] message) {
    ByteBuffer header = ByteBuffer.allocate(HEADER_BYTES).order(ByteOrder.LITTLE_ENDIAN);
    header.putLong(callId).putLong(badge).putLong(call.subject());
    header.putInt(call.method()).putInt((int) call.resultLength());
    pager().write(entry.resultAddress(), header.array());
    pager().write(entry.resultAddress() + HEADER_BYTES, message);
    return entry.resultAddress() + HEADER_BYTES + message.length;
  }

  @Override
  void withdraw() {
    owner.receivers.remove(this);
    owner.endpoint().receivers.remove(this);
  }

  @Override
  public Wait describe(Holders holders) {
    return waitingFor("a call on " + owner.endpoint(), holders.of(owner.endpoint().clientRole));
  }
}
