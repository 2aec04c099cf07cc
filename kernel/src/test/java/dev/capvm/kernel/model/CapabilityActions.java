package dev.capvm.kernel.model;

import static dev.capvm.kernel.testing.Puppet.params;

import dev.capvm.kernel.model.Model.Cap;
import dev.capvm.kernel.model.Model.Kind;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.kernel.testing.Puppet;
import dev.capvm.schema.abi.CapabilityManager;
import dev.capvm.schema.abi.Endpoint;
import dev.capvm.schema.abi.FrameAllocator;
import dev.capvm.schema.abi.MemoryObject;
import dev.capvm.schema.abi.Revoker;
import java.util.List;
import java.util.stream.Stream;

/** Making, passing, revoking and releasing capabilities, in the kernel and in the model alike. */
final class CapabilityActions {
  static final byte[] NOTHING = {};

  private CapabilityActions() {}

  static void createEndpoint(Actor actor) {
    long manager = actor.held(Kind.MANAGER);
    int number = ++actor.model().endpoints;
    Cap owner = new Cap(Kind.OWNER, "endpoint " + number, number);
    int method = CapabilityManager.CREATE_ENDPOINT;
    if (actor.random().nextInt(5) == 0) {
      actor.model().dataOnlyEndpoints.add(number);
      method = CapabilityManager.CREATE_DATA_ONLY_ENDPOINT;
    }
    actor.make("createEndpoint", manager, method, NOTHING, owner);
  }

  static void mint(Actor actor) {
    long owner = actor.held(Kind.OWNER);
    long badge = actor.random().nextInt(4);
    byte[] params = params(Endpoint.MintParams.factory, p -> p.setBadge(badge));
    actor.make("mint", owner, Endpoint.MINT, params, actor.cap(owner).client(badge));
  }

  static void allocate(Actor actor) {
    byte[] params = params(FrameAllocator.AllocateParams.factory, p -> p.setSize(5000));
    Cap object = new Cap(Kind.MEMORY, "memory object", 0);
    actor.make("allocate", actor.held(Kind.FRAMES), FrameAllocator.ALLOCATE, params, object);
  }

  static void readOnly(Actor actor) {
    long object = actor.held(Kind.MEMORY);
    Cap facet = actor.cap(object).facet("read-only memory object", 0);
    actor.make("readOnly", object, MemoryObject.READ_ONLY, NOTHING, facet);
  }

  static void makeRevocable(Actor actor) {
    long id = actor.anyId();
    String outcome = actor.model().argumentOutcome(actor.self(), id);
    if (outcome.equals("OK") && !actor.cap(id).kind().isCopyable()) {
      outcome = "FAILED";
    }
    byte[] params = params(CapabilityManager.MakeRevocableParams.factory, p -> p.setCap(id));
    Puppet.Reply reply =
        actor.call(actor.held(Kind.MANAGER), CapabilityManager.MAKE_REVOCABLE, params);
    if (actor.expect("makeRevocable", reply, outcome)) {
      int lease = ++actor.model().leases;
      Cap revoker = new Cap(Kind.REVOKER, "revoker", lease);
      Actor.gain(actor.self(), reply, List.of(actor.cap(id).under(lease), revoker));
    }
  }

  static void revoke(Actor actor) {
    long revoker = actor.held(Kind.REVOKER);
    actor.expect("revoke", actor.call(revoker, Revoker.REVOKE, NOTHING), "OK");
    actor.model().revoked.add(actor.cap(revoker).subject());
  }

  static void release(Actor actor) {
    long id = actor.anyId();
    Puppet puppet = actor.self().puppet;
    String outcome =
        actor.cap(id) == null
            ? "BAD_CAP"
            : actor.model().isMoving(actor.self(), id) ? "MOVING" : "OK";
    if (actor.expect("release", puppet.perform(puppet.entry(Submission.RELEASE, id)), outcome)) {
      actor.self().caps.remove(id);
    }
  }

  private static List<Puppet.Transfer> chooseTransfers(Actor actor) {
    return Stream.generate(actor::anyId)
        .limit(actor.random().nextInt(3))
        .distinct()
        .map(id -> new Puppet.Transfer(id, actor.random().nextBoolean()))
        .toList();
  }

  private static String outcomeOf(Actor actor, Cap through, List<Puppet.Transfer> transfers) {
    if (!transfers.isEmpty() && actor.model().dataOnlyEndpoints.contains(through.subject())) {
      return "NOT_TRANSFERABLE";
    }
    return transfers.stream()
        .map(transfer -> actor.model().transferOutcome(actor.self(), transfer))
        .filter(outcome -> !outcome.equals("OK"))
        .findFirst()
        .orElse("OK");
  }

  static void call(Actor actor) {
    long client = actor.held(Kind.CLIENT);
    Puppet puppet = actor.self().puppet;
    Model.Call call = new Model.Call();
    call.transfers = chooseTransfers(actor);
    String outcome = outcomeOf(actor, actor.cap(client), call.transfers);
    call.tag = puppet.submit(puppet.entry(Submission.CALL, client, 9, 0, NOTHING, call.transfers));
    if (!outcome.equals("OK")) {
      actor.expect("call", puppet.reply(call.tag), outcome);
      return;
    }
    call.caller = actor.self();
    call.through = actor.cap(client);
    call.carried = call.transfers.stream().map(transfer -> actor.cap(transfer.id())).toList();
    actor.model().calls.add(call);
  }

  static void receive(Actor actor) {
    long owner = actor.held(Kind.OWNER);
    Model.Call call =
        actor.model().calls.stream()
            .filter(c -> c.server == null && c.through.subject() == actor.cap(owner).subject())
            .findFirst()
            .orElseThrow(Actor.Unable::new);
    Puppet.Reply reply =
        actor.self().puppet.perform(actor.self().puppet.entry(Submission.RECV, owner));
    actor.expect("receive " + call.carried.size(), reply, "OK");
    Actor.gain(actor.self(), reply, call.carried);
    loseMoved(call.caller, call.transfers);
    call.server = actor.self();
    call.ownerId = owner;
    call.callId = reply.callId();
  }

  static void answer(Actor actor) {
    Model.Proc self = actor.self();
    Model.Call call =
        actor.pick(
            actor.model().calls.stream()
                .filter(c -> self.equals(c.server) && !actor.model().isMoving(self, c.ownerId))
                .toList());
    List<Puppet.Transfer> transfers = chooseTransfers(actor);
    String outcome = outcomeOf(actor, call.through, transfers);
    Puppet.Reply reply =
        self.puppet.perform(
            self.puppet.entry(Submission.RETURN, call.ownerId, call.callId, 0, NOTHING, transfers));
    if (actor.expect("answer " + transfers.size(), reply, outcome)) {
      List<Cap> carried = transfers.stream().map(transfer -> actor.cap(transfer.id())).toList();
      Actor.gain(call.caller, call.caller.puppet.reply(call.tag), carried);
      loseMoved(self, transfers);
      actor.model().calls.remove(call);
    }
  }

  private static void loseMoved(Model.Proc sender, List<Puppet.Transfer> transfers) {
    transfers.stream().filter(Puppet.Transfer::move).forEach(t -> sender.caps.remove(t.id()));
  }
}
