package dev.capvm.kernel.service;

import dev.capvm.kernel.cap.CapTable;
import dev.capvm.kernel.cap.Capability;
import dev.capvm.kernel.cap.Lease;
import dev.capvm.kernel.cap.Origin;
import dev.capvm.kernel.ipc.Endpoint;
import dev.capvm.kernel.ipc.Inheritance;
import dev.capvm.kernel.ipc.Invocation;
import dev.capvm.kernel.ipc.ServerObject;
import dev.capvm.kernel.ipc.Service.MethodStatus;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.refusal.Refusal;
import dev.capvm.schema.abi.CapEntry;
import dev.capvm.schema.abi.CapabilityManager;
import dev.capvm.schema.abi.Transferability;
import java.util.List;
import org.capnproto.StructList;

/** Lets a process list its own capabilities, copy them, make them revocable, and make endpoints. */
public final class CapabilityManagerService extends BoundService
    implements CapabilityManager.Server<Invocation, MethodStatus> {
  /** The most that one listed entry takes: the struct, the longest name, and a far pointer. */
  private static final int ENTRY_BYTES = 104;

  private final Inheritance inheritance;
  private long lastEndpoint;
  private long lastObject;
  private long lastNotification;

  public CapabilityManagerService(Inheritance inheritance) {
    super("manager", CapabilityManager.ID);
    this.inheritance = inheritance;
  }

  @Override
  protected MethodStatus serve(Invocation call) {
    return CapabilityManager.dispatch(this, call);
  }

  @Override
  public MethodStatus list(
      Invocation call,
      CapabilityManager.ListParams.Reader params,
      CapabilityManager.ListResults.Builder results) {
    int fit = call.room() / ENTRY_BYTES;
    List<CapTable.Entry> found =
        params.getFromSlot() < 0
            ? List.of()
            : call.process().caps().entries(params.getFromSlot(), fit + 1);
    StructList.Builder<CapEntry.Builder> entries = results.initEntries(Math.min(fit, found.size()));
    for (int i = 0; i < entries.size(); i++) {
      describe(found.get(i).id(), found.get(i).capability(), entries.get(i));
    }
    results.setNextSlot(found.size() > fit ? found.get(fit).slot() : 0);
    return MethodStatus.DONE;
  }

  private static void describe(long id, Capability capability, CapEntry.Builder entry) {
    entry.setId(id);
    entry.setInterfaceId(capability.object().interfaceId());
    // An object's badge is its server's secret, and is often an address.
    entry.setBadge(capability.object() instanceof ServerObject ? 0 : capability.object().badge());
    entry.setTransferability(capability.transferability());
    entry.setRevoked(capability.isRevoked());
    entry.setName(capability.origin().name());
  }

  @Override
  public MethodStatus createEndpoint(
      Invocation call,
      CapabilityManager.CreateEndpointParams.Reader params,
      CapabilityManager.CreateEndpointResults.Builder results) {
    results.setOwner(giveEndpoint(call, params.getInterfaceId(), false));
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus createNotification(
      Invocation call,
      CapabilityManager.CreateNotificationParams.Reader params,
      CapabilityManager.CreateNotificationResults.Builder results) {
    call.process().caps().requireRoom(1);
    results.setNotification(call.giveNew(new NotificationService(++lastNotification)));
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus createDataOnlyEndpoint(
      Invocation call,
      CapabilityManager.CreateDataOnlyEndpointParams.Reader params,
      CapabilityManager.CreateDataOnlyEndpointResults.Builder results) {
    results.setOwner(giveEndpoint(call, params.getInterfaceId(), true));
    return MethodStatus.DONE;
  }

  private int giveEndpoint(Invocation call, long interfaceId, boolean dataOnly) {
    call.process().caps().requireRoom(1);
    Endpoint endpoint =
        new Endpoint(++lastEndpoint, interfaceId, dataOnly, inheritance, () -> ++lastObject);
    return call.giveNew(new Endpoint.Owner(endpoint));
  }

  @Override
  public MethodStatus duplicate(
      Invocation call,
      CapabilityManager.DuplicateParams.Reader params,
      CapabilityManager.DuplicateResults.Builder results) {
    Capability original = requireCopyable(call, params.getCap());
    call.process().caps().requireRoom(1);
    results.setCopy(call.give(original.copy(call.process().step(Origin.How.COPIED, ""))));
    return MethodStatus.DONE;
  }

  @Override
  public MethodStatus makeRevocable(
      Invocation call,
      CapabilityManager.MakeRevocableParams.Reader params,
      CapabilityManager.MakeRevocableResults.Builder results) {
    Capability original = requireCopyable(call, params.getCap());
    call.process().caps().requireRoom(2);
    Lease lease = new Lease(original.lease(), call.process().account());
    Origin step = call.process().step(Origin.How.DERIVED, "");
    results.setRevocable(call.give(original.revocableBy(lease, step)));
    results.setRevoker(call.giveNew(new RevokerService(lease)));
    return MethodStatus.DONE;
  }

  private static Capability requireCopyable(Invocation call, long id) {
    Capability capability = call.process().caps().require(id);
    if (capability.object().transferability() != Transferability.COPY) {
      throw Refusal.failed("the capability is not copy-transferable");
    }
    return capability;
  }

  @Override
  public MethodStatus nextGrant(
      Invocation call,
      CapabilityManager.NextGrantParams.Reader params,
      CapabilityManager.NextGrantResults.Builder results) {
    GuestProcess process = call.process();
    return call.await(
        process.grants().arrival(), "a grant", null, () -> takeGrant(process, results));
  }

  /** Skips grants that the process found by listing its table, and has released since. */
  private static boolean takeGrant(
      GuestProcess process, CapabilityManager.NextGrantResults.Builder results) {
    for (Long id; (id = process.grants().poll()) != null; ) {
      Capability capability = process.caps().find(id);
      if (capability != null) {
        describe(id, capability, results.initEntry());
        return true;
      }
    }
    return false;
  }
}
