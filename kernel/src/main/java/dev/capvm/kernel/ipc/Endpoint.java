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
 * Where calls meet receivers, both in order of arrival. Outside {@link #match}, at least one of the
 * two queues is empty.
 */
public final class Endpoint {
  private final long number;
  private final long servedInterface;

  final Chain<Call> calls = new Chain<>();
  final Chain<Receiver> receivers = new Chain<>();

  /** The {@link KernelObject#role} of its clients. That of its owners is the endpoint itself. */
  final Object clientRole = new Object();

  private int owners;
  private int clients;
  private boolean hadClients;

  /** An endpoint for one interface, or for any if that is zero. */
  public Endpoint(long number, long servedInterface) {
    this.number = number;
    this.servedInterface = servedInterface;
  }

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

  /** The call-only facet of an endpoint. */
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
    public Object role() {
      return endpoint.clientRole;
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
   * The serving side of an endpoint. Each owner capability has an instance of its own, which holds
   * the calls received through it. They are disconnected when that capability goes, for any reason.
   */
  public static final class Owner extends Service implements Server<Invocation, MethodStatus> {
    private final Endpoint endpoint;

    final Chain<Receiver> receivers = new Chain<>();
    final Map<Long, Call> received = new LinkedHashMap<>();

    /** Counts only this owner's calls, so that an id tells nothing of other traffic. */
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
    public Object role() {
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

  /** A RECV. */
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
      return waitingFor("a call on " + owner.endpoint(), holders.of(owner.endpoint().clientRole));
    }
  }
}
