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

/**
 * Takes submissions off a thread's ring, checks each one, and starts it. Every call in the system
 * passes through here, so this is where "no capability, no access" is enforced.
 *
 * <p>A CALL on an endpoint becomes a {@link Call}, a CALL on a kernel object becomes an {@link
 * Invocation}, and a RECV becomes an {@link Endpoint.Receiver}. RETURN, RELEASE and NOP finish at
 * once.
 *
 * <p>A submission can go wrong in two ways. If it is malformed, or names a capability or a buffer
 * that the process does not have, it completes with a {@link RingError}. If it is well formed but
 * its target or a quota turns it down, it completes with an exception that gives the reason.
 */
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

  /**
   * Starts the submissions that are in the ring, oldest first. It takes at most one ring's worth,
   * so that the time spent in the kernel is bounded.
   *
   * @param onTick true if the thread was preempted and did not call {@code cap_enter}. Draining
   *     then stops at the first call that could change the thread's memory or registers under it.
   */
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

  /**
   * Checks one submission and starts it. The caller must post any error that is returned; {@code
   * NONE} means that the completion has been posted already, or will be later.
   */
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

  /** Handles a CALL, by queueing it at an endpoint or running a kernel object's method. */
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

  /** Handles a RECV. Only an endpoint's owner may receive, so a client cannot steal calls. */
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

  /**
   * Handles a RETURN. The call id is looked up in the owner capability that received the call, so a
   * server cannot answer another's call, nor the same call twice.
   */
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

  /** Copies the message out of guest memory, so that the sender cannot change it afterwards. */
  private byte[] copyMessage(GuestThread thread, Submission entry) {
    cpu.advance(entry.length() / Long.BYTES);
    return thread.process().space().pager().read(entry.address(), (int) entry.length());
  }

  /** Checks that the message can be read and the result buffer written, before anything acts. */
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
