package dev.capvm.kernel.ipc;

import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.EventStream;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.process.Task;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.ring.Completion;
import dev.capvm.kernel.ring.Ring;
import dev.capvm.kernel.ring.Submission;
import dev.capvm.machine.Cpu;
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
  public void drain(Task task, boolean onTick) {
    Ring ring = task.ring();
    ring.flush();
    for (int i = 0; i < Ring.SUBMISSIONS && task.isAlive(); i++) {
      Submission entry = ring.peek();
      if (entry == null || (onTick && !isSafeOnTick(task, entry))) {
        return;
      }
      ring.consume();
      cpu.advance(SUBMISSION_NANOSECONDS);
      RingError error = start(task, entry);
      if (error != RingError.NONE) {
        reject(task, entry, error);
      }
    }
  }

  private static boolean isSafeOnTick(Task task, Submission entry) {
    Capability capability = task.process().caps().find(entry.cap());
    return entry.opcode() != Submission.CALL
        || capability == null
        || !(capability.object() instanceof Service service)
        || service.isSafeOnTick();
  }

  private void reject(Task task, Submission entry, RingError error) {
    if (events.isTracing()) {
      ProcessInfo process = task.process().info();
      events.emit(new Event.Rejected(events.now(), process, entry.opcode(), entry.cap(), error));
    }
    task.post(Completion.of(entry.userData(), error), false);
  }

  /** Returns an error to complete with, or none if the completion is taken care of. */
  private RingError start(Task task, Submission entry) {
    if (!entry.isWellFormed()) {
      return RingError.INVALID;
    }
    if (entry.opcode() == Submission.NOP) {
      return succeed(task, entry);
    }
    Capability capability = task.process().caps().find(entry.cap());
    if (capability == null) {
      return RingError.BAD_CAP;
    }
    if (capability.isMoving()) {
      return RingError.MOVING;
    }
    RingError buffers = Buffers.check(task.process().space().pager(), entry);
    if (buffers != RingError.NONE) {
      return buffers;
    }
    return switch (entry.opcode()) {
      case Submission.CALL -> call(task, entry, capability);
      case Submission.RECV -> receive(task, entry, capability);
      case Submission.RETURN -> answer(task, entry, capability);
      default -> release(task, entry, capability);
    };
  }

  private static RingError succeed(Task task, Submission entry) {
    task.post(Completion.of(entry.userData(), RingError.NONE), false);
    return RingError.NONE;
  }

  private RingError call(Task task, Submission entry, Capability capability) {
    KernelObject target = capability.object();
    if (target.interfaceId() != 0 && target.interfaceId() != entry.subject()) {
      return RingError.WRONG_INTERFACE;
    }
    Transfers transfers = new Transfers(task.process(), entry);
    RingError error = transfers.check();
    if (error != RingError.NONE) {
      return error;
    }
    if (target instanceof Service && transfers.count() > 0) {
      return RingError.INVALID;
    }
    byte[] message = copyMessage(task, entry);
    Request request =
        target instanceof EndpointClient client
            ? new Call(task, entry, ++lastSerial, client, message, transfers)
            : new Invocation(task, entry, ++lastSerial, capability, message);
    traceCall(request, target, message);
    try {
      if (capability.isRevoked()) {
        throw Request.revoked();
      }
      task.process().account().requireMessage(message.length);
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
              request.task.process().info(),
              request.task.id(),
              request.serial,
              target.describe(),
              request instanceof Call,
              target.badge(),
              request.entry.subject(),
              request.entry.method(),
              message));
    }
  }

  private RingError receive(Task task, Submission entry, Capability capability) {
    if (!(capability.object() instanceof EndpointOwner owner)) {
      return RingError.DENIED;
    }
    Receiver receiver = new Receiver(task, entry, ++lastSerial, owner);
    try {
      receiver.start();
    } catch (Refusal refusal) {
      receiver.raise(refusal);
    }
    return RingError.NONE;
  }

  private RingError answer(Task task, Submission entry, Capability capability) {
    if (!(capability.object() instanceof EndpointOwner owner)) {
      return RingError.DENIED;
    }
    Call call = owner.received.get(entry.subject());
    if (call == null) {
      return RingError.NO_CALL;
    }
    if (!task.process().account().allowsMessage(entry.length())) {
      return RingError.TOO_LARGE;
    }
    Transfers transfers = new Transfers(task.process(), entry);
    RingError error = transfers.check();
    if (error == RingError.NONE) {
      error = call.answer(copyMessage(task, entry), entry.isException(), transfers);
    }
    return error == RingError.NONE ? succeed(task, entry) : error;
  }

  private RingError release(Task task, Submission entry, Capability capability) {
    if (events.isTracing()) {
      String target = capability.object().describe();
      events.emit(new Event.Released(events.now(), task.process().info(), entry.cap(), target));
    }
    task.process().caps().release(entry.cap());
    return succeed(task, entry);
  }

  private byte[] copyMessage(Task task, Submission entry) {
    cpu.advance(entry.length() / Long.BYTES);
    return task.process().space().pager().read(entry.address(), (int) entry.length());
  }
}
