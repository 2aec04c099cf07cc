package dev.capvm.kernel.ipc;

import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.cap.Origin;
import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.memory.Pager;
import dev.capvm.kernel.process.Condition;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.Holders;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.ring.Ring.Completion;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.machine.Permissions;
import dev.capvm.schema.abi.RingConstants;
import dev.capvm.schema.abi.RingError;
import dev.capvm.schema.wire.Incoming;
import dev.capvm.schema.wire.Messages;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.capnproto.FromPointerBuilder;
import org.capnproto.FromPointerReader;
import org.capnproto.MessageBuilder;
import org.jspecify.annotations.Nullable;

/**
 * A call on an object that the kernel implements, such as the console or the timer.
 *
 * <p>The object's method gets this as its first argument. Through it the method learns who is
 * calling, adds capabilities to its results, and defers the call if it cannot answer yet. The
 * kernel has one host thread and must never block, so a method that has to wait uses {@link #defer}
 * or {@link #await}, and returns.
 */
public final class Invocation extends Request implements Incoming<MethodStatus> {
  /** Room for the framing, the results struct and the pointers between segments. */
  private static final int RESULT_OVERHEAD = 128;

  private static final int FIRST_SEGMENT_WORDS = 24;

  private final Capability capability;
  private final MessageBuilder results = new MessageBuilder(FIRST_SEGMENT_WORDS);
  private final List<Capability> given = new ArrayList<>();
  private byte[] message;
  private String waitsFor = "";
  private @Nullable GuestProcess peer;
  private @Nullable Object peerKey;
  private Runnable cleanUp = () -> {};

  Invocation(
      GuestThread thread, Submission entry, long serial, Capability capability, byte[] message) {
    super(thread, entry, serial);
    this.capability = capability;
    this.message = message;
  }

  /** Runs the method, and completes the call unless the method deferred it. */
  void run(Service service) {
    MethodStatus outcome;
    try {
      outcome = service.serve(this);
    } catch (RuntimeException e) {
      if (e instanceof Refusal || !Messages.isMalformed(e)) {
        throw e;
      }
      throw Refusal.invalid("the message is malformed");
    }
    message = NO_MESSAGE;
    if (!thread.isAlive()) {
      abandon(); // The call was exec or exitThread.
    } else if (outcome == MethodStatus.DONE) {
      finish();
    }
  }

  @Override
  public int method() {
    return entry.method();
  }

  @Override
  public <T> T params(FromPointerReader<T> factory) {
    byte[] bytes = message.length == 0 ? emptyMessage() : message;
    return Messages.read(bytes, 0, bytes.length).getRoot(factory);
  }

  /** Returns a Cap'n Proto message with a null root, in which every field has its default. */
  private static byte[] emptyMessage() {
    return ByteBuffer.allocate(16).order(ByteOrder.LITTLE_ENDIAN).putInt(4, 1).array();
  }

  @Override
  public <T> T results(FromPointerBuilder<T> factory) {
    return results.initRoot(factory);
  }

  @Override
  public MethodStatus unimplemented() {
    throw Refusal.unimplemented(capability.object().describe() + " has no method " + method());
  }

  public GuestThread thread() {
    return thread;
  }

  public GuestProcess process() {
    return thread.process();
  }

  /** Returns how many bytes of data fit in the caller's result buffer. */
  public int room() {
    return (int) Math.min(entry.resultLength(), RingConstants.MAX_MESSAGE_BYTES) - RESULT_OVERHEAD;
  }

  /** Returns the unsigned size {@code wanted}, or {@link #room()} if that is smaller. */
  public int room(int wanted) {
    return (int) Math.min(room(), Integer.toUnsignedLong(wanted));
  }

  /** Adds a capability to the results, and returns its index. The table must have room. */
  public int give(Capability made) {
    given.add(made);
    return given.size() - 1;
  }

  /** Gives the first capability to a new object. */
  public int giveNew(KernelObject object) {
    return give(new Capability(object, null, process().step(Origin.How.CREATED, "")));
  }

  /** Gives a facet of the called object, which is revoked when the called capability is. */
  public int giveFacet(KernelObject facet) {
    return give(capability.derive(facet, process().step(Origin.How.DERIVED, "")));
  }

  /** Notes for reports that whoever holds a capability with this holder key can end the wait. */
  public void dependsOnHoldersOf(Object key) {
    peerKey = key;
  }

  /** Refuses unless {@link #defer} would succeed. */
  public void requireDeferrable() {
    process().account().require(Resource.CALLS, 1);
  }

  /**
   * Leaves the call pending until {@link #finish}, or refuses if the quota is reached.
   *
   * @param what a phrase that follows "waits for"
   * @param onEnd forgets the call; runs once, however the call ends
   */
  public MethodStatus defer(String what, Runnable onEnd) {
    markPending(capability.lease());
    waitsFor = what;
    cleanUp = onEnd;
    return MethodStatus.PENDING;
  }

  /**
   * Completes now if {@code attempt} succeeds, and else as soon as it does after a signal.
   *
   * @param who the process that the wait depends on, if there is one
   * @param attempt fills in the results if it can, and says whether it did
   */
  public MethodStatus await(
      Condition condition, String what, @Nullable GuestProcess who, BooleanSupplier attempt) {
    if (attempt.getAsBoolean()) {
      return MethodStatus.DONE;
    }
    if (condition.hasWaiter()) {
      throw Refusal.failed("another call is already waiting for " + what);
    }
    MethodStatus pending = defer(what, () -> condition.setWaiter(null));
    peer = who;
    condition.setWaiter(
        new Condition.Waiter() {
          @Override
          public void recheck() {
            if (canStillFinish() && attempt.getAsBoolean()) {
              finish();
            }
          }

          @Override
          public void raise(Refusal refusal) {
            Invocation.this.raise(refusal);
          }
        });
    return pending;
  }

  /**
   * Returns whether the result buffer is still mapped, and fails the call if it is not. Ask this
   * before consuming something for a deferred call, such as console input, or it could be lost.
   */
  public boolean canStillFinish() {
    RingError error = checkRoom(entry.resultLength());
    if (error != RingError.NONE) {
      fail(error);
    }
    return error == RingError.NONE;
  }

  /** Completes with the results. */
  public void finish() {
    byte[] reply = Messages.toBytes(results);
    RingError error = checkRoom(reply.length + (long) given.size() * Transfers.RECORD_BYTES);
    if (error != RingError.NONE) {
      given.forEach(Capability::drop);
      fail(error);
      return;
    }
    postResults(reply, given, false);
  }

  /** Completes a forked child's copy of this call, with every result at its default. */
  public void finishIn(GuestThread child) {
    byte[] reply = emptyMessage();
    Pager memory = child.process().space().pager();
    if (memory.allows(entry.resultAddress(), reply.length, Permissions.WRITE)) {
      memory.write(entry.resultAddress(), reply);
      child.post(new Completion(entry.userData(), reply.length, 0, 0), false);
    } else {
      child.post(Completion.of(entry.userData(), RingError.BAD_ADDRESS), false);
    }
  }

  @Override
  void withdraw() {
    cleanUp.run();
  }

  @Override
  public Wait describe(Holders holders) {
    if (peerKey != null) {
      return waitingFor(waitsFor, holders.of(peerKey));
    }
    return waitingFor(waitsFor, peer == null ? List.of() : List.of(peer.info()));
  }
}
