package dev.capvm.kernel.ipc;

import dev.capvm.kernel.cap.KernelObject;
import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.memory.Pager;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.Holders;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.kernel.sched.Chain;
import dev.capvm.schema.abi.Endpoint.MintParams;
import dev.capvm.schema.abi.Endpoint.MintResults;
import dev.capvm.schema.abi.Endpoint.Server;
import dev.capvm.schema.abi.RingError;
import dev.capvm.schema.abi.Transferability;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The meeting point between the clients of a service and its server.
 *
 * <p>No capability refers to an endpoint directly. It refers to one of two facets: a {@link Client}
 * may only call, and an {@link Owner} may receive calls, answer them and make clients.
 *
 * <p>Calls and RECVs each wait in a queue, oldest first, and are paired as soon as there is one of
 * each. So outside {@link #match}, at least one queue is empty. The endpoint counts its facets so
 * that neither side waits for a peer that can never come: queued calls fail when the last owner
 * goes, and RECVs fail when the last client does.
 */
public final class Endpoint {
  private final long number;
  private final long servedInterface;

  final Chain<Call> calls = new Chain<>();
  final Chain<Receiver> receivers = new Chain<>();

  /** The {@link KernelObject#holderKey} that all clients share. Owners use the endpoint itself. */
  final Object clientKey = new Object();

  private int owners;
  private int clients;

  /** A new endpoint has no clients yet, which must not be mistaken for all having left. */
  private boolean hadClients;

  /** An endpoint for one interface, or for any if that is zero. */
  public Endpoint(long number, long servedInterface) {
    this.number = number;
    this.servedInterface = servedInterface;
  }

  /** Pairs calls with RECVs until one queue is empty, then fails RECVs that no call can reach. */
  void match() {
    while (!calls.isEmpty() && !receivers.isEmpty()) {
      calls.first().offerTo(receivers.first());
    }
    while (hadClients && clients == 0 && !receivers.isEmpty()) {
      receivers.first().fail(RingError.NO_CLIENTS);
    }
  }

  void countClients(int change) {
    clients += change;
    hadClients = true;
    if (clients == 0) {
      match();
    }
  }

  void countOwners(int change) {
    owners += change;
    while (owners == 0 && !calls.isEmpty()) {
      calls.first().raise(closed());
    }
  }

  static Refusal closed() {
    return Refusal.disconnected("the endpoint has no owner");
  }

  public long number() {
    return number;
  }

  public long servedInterface() {
    return servedInterface;
  }

  public int owners() {
    return owners;
  }

  public int queuedCalls() {
    return calls.toList().size();
  }

  public int waitingReceivers() {
    return receivers.toList().size();
  }

  @Override
  public String toString() {
    return "endpoint " + number;
  }

  /**
   * The facet of an endpoint that can only call. The server sees the badge with every call, and
   * only an owner can choose it, so the server can trust it to tell clients apart.
   */
  public record Client(Endpoint endpoint, long badge) implements KernelObject {
    @Override
    public long interfaceId() {
      return endpoint.servedInterface();
    }

    @Override
    public Transferability transferability() {
      return Transferability.COPY;
    }

    @Override
    public String describe() {
      return "client of " + endpoint;
    }

    @Override
    public Object identity() {
      return endpoint;
    }

    @Override
    public Object holderKey() {
      return endpoint.clientKey;
    }

    @Override
    public KernelObject share() {
      endpoint.countClients(1);
      return this;
    }

    @Override
    public void release() {
      endpoint.countClients(-1);
    }
  }

  /**
   * The facet of an endpoint that serves it.
   *
   * <p>Each owner capability has an instance of its own, which holds the calls received through it.
   * When that capability goes, for any reason, those calls fail as disconnected. That is how a
   * client learns that its server died, even while another owner keeps the endpoint open.
   */
  public static final class Owner extends Service implements Server<Invocation, MethodStatus> {
    private final Endpoint endpoint;

    final Chain<Receiver> receivers = new Chain<>();
    final Map<Long, Call> received = new LinkedHashMap<>();

    /** Call ids count only this owner's calls, so that an id reveals nothing of other traffic. */
    long lastCallId;

    public Owner(Endpoint endpoint) {
      super(endpoint.toString(), dev.capvm.schema.abi.Endpoint.ID, Transferability.MOVE);
      this.endpoint = endpoint;
    }

    public Endpoint endpoint() {
      return endpoint;
    }

    /** The calls received through this capability and not yet answered. */
    public int openCalls() {
      return received.size();
    }

    @Override
    protected MethodStatus serve(Invocation call) {
      return dev.capvm.schema.abi.Endpoint.dispatch(this, call);
    }

    @Override
    public MethodStatus mint(
        Invocation call, MintParams.Reader params, MintResults.Builder results) {
      call.process().caps().requireRoom(1);
      results.setClient(call.giveFacet(new Endpoint.Client(endpoint, params.getBadge())));
      return MethodStatus.DONE;
    }

    @Override
    public Object identity() {
      return endpoint;
    }

    @Override
    public Object holderKey() {
      return endpoint;
    }

    @Override
    public KernelObject share() {
      endpoint.countOwners(1);
      return new Owner(endpoint);
    }

    @Override
    public void release() {
      disconnectAll();
      endpoint.countOwners(-1);
    }

    @Override
    public void holderExeced() {
      disconnectAll();
    }

    private void disconnectAll() {
      while (!receivers.isEmpty()) {
        receivers.first().raise(Refusal.disconnected("the owner capability is gone"));
      }
      while (!received.isEmpty()) {
        Call oldest = received.values().iterator().next();
        oldest.raise(Refusal.disconnected("the server went away before it answered"));
      }
    }
  }

  /**
   * A server's standing offer to take one call from an endpoint.
   *
   * <p>A RECV submission creates one. It waits in the endpoint's queue until a call arrives, and is
   * also listed in the owner capability that it was made through, so that it can be failed when
   * that capability goes.
   */
  static final class Receiver extends Request {
    static final int HEADER_BYTES = 32;

    final Endpoint.Owner owner;
    private Chain.@Nullable Link<Receiver> atOwner;
    private Chain.@Nullable Link<Receiver> atEndpoint;

    Receiver(GuestThread thread, Submission entry, long serial, Endpoint.Owner owner) {
      super(thread, entry, serial);
      this.owner = owner;
    }

    void start() {
      markPending(null);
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
      return waitingFor("a call on " + owner.endpoint(), holders.of(owner.endpoint().clientKey));
    }
  }
}
