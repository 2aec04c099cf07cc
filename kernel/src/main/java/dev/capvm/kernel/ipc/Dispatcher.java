package dev.capvm.kernel.ipc;

import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.EventStream;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.ipc.Endpoint.Receiver;
import dev.capvm.kernel.memory.Pager;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.ring.Ring;
import dev.capvm.kernel.ring.Ring.Completion;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.machine.Cpu;
import dev.capvm.machine.Permissions;
import dev.capvm.schema.abi.RingConstants;
import dev.capvm.schema.abi.RingError;

/** Drains a thread's ring: checks each submission, and starts it or fails it. */
public final class Dispatcher {
  /** What a submission costs in virtual time, besides a nanosecond for each word of its message. */
  private static final long SUBMISSION_NANOSECONDS = 50;

  private final Cpu cpu;
  private final EventStream events;
  private long lastSerial;

  public Dispatcher(Cpu cpu, EventStream events) {
    this.cpu = cpu;
    this.events = events;
  }

  /** Consumes at most one ring's worth. On a tick it stops at the first entry that is not safe. */
  public void drain(GuestThread thread, boolean onTick) {
    Ring ring = thread.ring();
    ring.flush();
    for (int i = 0; i < Ring.SUBMISSIONS && thread.isAlive(); i++) {
      Submission entry = ring.peek();
      if (entry == null || (onTick && !isSafeOnTick(thread, entry))) {
        return;
      }
      ring.consume();
      cpu.advance(SUBMISSION_NANOSECONDS);
      RingError error = start(thread, entry);
      if (error != RingError.NONE) {
        reject(thread, entry, error);
      }
    }
  }

  private static boolean isSafeOnTick(GuestThread thread, Submission entry) {
    Capability capability = thread.process().caps().find(entry.cap());
    return entry.opcode() != Submission.CALL
        || capability == null
        || !(capability.object() instanceof Service service)
        || service.isSafeOnTick();
  }

  private void reject(GuestThread thread, Submission entry, RingError error) {
    if (events.isTracing()) {
      ProcessInfo process = thread.process().info();
      events.emit(new Event.Rejected(events.now(), process, entry.opcode(), entry.cap(), error));
    }
    thread.post(Completion.of(entry.userData(), error), false);
  }

  /** Returns an error to complete with, or none if the completion is taken care of. */
  private RingError start(GuestThread thread, Submission entry) {
    if (!entry.isWellFormed()) {
      return RingError.INVALID;
    }
    if (entry.opcode() == Submission.NOP) {
      return succeed(thread, entry);
    }
    Capability capability = thread.process().caps().find(entry.cap());
    if (capability == null) {
      return RingError.BAD_CAP;
    }
    if (capability.isMoving()) {
      return RingError.MOVING;
    }
    RingError buffers = checkBuffers(thread.process().space().pager(), entry);
    if (buffers != RingError.NONE) {
      return buffers;
    }
    return switch (entry.opcode()) {
      case Submission.CALL -> call(thread, entry, capability);
      case Submission.RECV -> receive(thread, entry, capability);
      case Submission.RETURN -> answer(thread, entry, capability);
      default -> release(thread, entry, capability);
    };
  }

  private static RingError succeed(GuestThread thread, Submission entry) {
    thread.post(Completion.of(entry.userData(), RingError.NONE), false);
    return RingError.NONE;
  }

  private RingError call(GuestThread thread, Submission entry, Capability capability) {
    KernelObject target = capability.object();
    if (target.interfaceId() != 0 && target.interfaceId() != entry.subject()) {
      return RingError.WRONG_INTERFACE;
    }
    Transfers transfers = new Transfers(thread.process(), entry);
    RingError error = transfers.check();
    if (error != RingError.NONE) {
      return error;
    }
    if (target instanceof Service && transfers.count() > 0) {
      return RingError.INVALID;
    }
    byte[] message = copyMessage(thread, entry);
    Request request =
        target instanceof Endpoint.Client client
            ? new Call(thread, entry, ++lastSerial, client, message, transfers)
            : new Invocation(thread, entry, ++lastSerial, capability, message);
    traceCall(request, target, message);
    try {
      if (capability.isRevoked()) {
        throw Request.revoked();
      }
      thread.process().account().requireMessage(message.length);
      if (request instanceof Call call) {
        call.start(capability.lease());
      } else {
        ((Invocation) request).run((Service) target);
      }
    } catch (Refusal refusal) {
      request.raise(refusal);
    }
    return RingError.NONE;
  }

  private void traceCall(Request request, KernelObject target, byte[] message) {
    if (events.isTracing()) {
      events.emit(
          new Event.Called(
              events.now(),
              request.thread.process().info(),
              request.thread.id(),
              request.serial,
              target.describe(),
              request instanceof Call,
              target.badge(),
              request.entry.subject(),
              request.entry.method(),
              message));
    }
  }

  private RingError receive(GuestThread thread, Submission entry, Capability capability) {
    if (!(capability.object() instanceof Endpoint.Owner owner)) {
      return RingError.DENIED;
    }
    Receiver receiver = new Receiver(thread, entry, ++lastSerial, owner);
    try {
      receiver.start();
    } catch (Refusal refusal) {
      receiver.raise(refusal);
    }
    return RingError.NONE;
  }

  private RingError answer(GuestThread thread, Submission entry, Capability capability) {
    if (!(capability.object() instanceof Endpoint.Owner owner)) {
      return RingError.DENIED;
    }
    Call call = owner.received.get(entry.subject());
    if (call == null) {
      return RingError.NO_CALL;
    }
    if (!thread.process().account().allowsMessage(entry.length())) {
      return RingError.TOO_LARGE;
    }
    Transfers transfers = new Transfers(thread.process(), entry);
    RingError error = transfers.check();
    if (error == RingError.NONE) {
      error = call.answer(copyMessage(thread, entry), entry.isException(), transfers);
    }
    return error == RingError.NONE ? succeed(thread, entry) : error;
  }

  private RingError release(GuestThread thread, Submission entry, Capability capability) {
    if (events.isTracing()) {
      String target = capability.object().describe();
      events.emit(new Event.Released(events.now(), thread.process().info(), entry.cap(), target));
    }
    thread.process().caps().release(entry.cap());
    return succeed(thread, entry);
  }

  private byte[] copyMessage(GuestThread thread, Submission entry) {
    cpu.advance(entry.length() / Long.BYTES);
    return thread.process().space().pager().read(entry.address(), (int) entry.length());
  }

  private static RingError checkBuffers(Pager memory, Submission entry) {
    long all = entry.address() | entry.length() | entry.resultAddress() | entry.resultLength();
    if (all % Long.BYTES != 0) {
      return RingError.UNALIGNED;
    }
    if (entry.length() > RingConstants.MAX_MESSAGE_BYTES) {
      return RingError.TOO_LARGE;
    }
    // With this much room, any exception and any result of a fixed size can be delivered.
    boolean hasResult = entry.opcode() == Submission.CALL || entry.opcode() == Submission.RECV;
    if (hasResult && entry.resultLength() < RingConstants.MIN_RESULT_BYTES) {
      return RingError.TOO_SMALL;
    }
    long sent = entry.length() + (long) entry.transfers() * Transfers.RECORD_BYTES;
    return memory.allows(entry.address(), sent, Permissions.READ)
            && memory.allows(entry.resultAddress(), entry.resultLength(), Permissions.WRITE)
        ? RingError.NONE
        : RingError.BAD_ADDRESS;
  }
}
