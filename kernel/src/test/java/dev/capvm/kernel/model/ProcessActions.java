package dev.capvm.kernel.model;

import static dev.capvm.kernel.model.CapabilityActions.NOTHING;
import static dev.capvm.kernel.testing.Puppet.params;

import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.model.Model.Cap;
import dev.capvm.kernel.model.Model.Kind;
import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.Puppet;
import dev.capvm.schema.abi.CapGrant;
import dev.capvm.schema.abi.KeptCap;
import dev.capvm.schema.abi.KernelSource;
import dev.capvm.schema.abi.ProcessControl;
import dev.capvm.schema.abi.ProcessHandle;
import dev.capvm.schema.abi.ProcessSpawner;
import dev.capvm.schema.abi.Transferability;
import java.util.Iterator;
import java.util.List;
import java.util.stream.Stream;

/** Spawn, fork, exec and kill, in the kernel and in the model alike. */
record ProcessActions(Kernel kernel) {
  static final List<Cap> BOUND =
      List.of(
          new Cap(Kind.MANAGER, "manager", 0),
          new Cap(Kind.FRAMES, "frames", 0),
          new Cap(Kind.CONTROL, "control", 0));

  private static final int MAX_PROCESSES = 6;

  /** A random grant, and what should come of it. */
  private record Offer(
      long id,
      boolean asClient,
      long badge,
      boolean move,
      boolean stays,
      String outcome,
      Cap made) {
    static Offer choose(Actor actor, long id) {
      Cap cap = actor.cap(id);
      Kind kind = cap == null ? null : cap.kind();
      boolean isEndpoint = kind == Kind.OWNER || kind == Kind.CLIENT;
      boolean asClient = actor.random().nextInt(isEndpoint ? 2 : 20) == 0;
      long badge = asClient ? actor.random().nextInt(3) : 0;
      boolean move = !asClient && actor.random().nextInt(3) == 0;
      String outcome = actor.model().argumentOutcome(actor.self(), id);
      if (outcome.equals("OK") && !cap.delegable()) {
        outcome = "FAILED";
      } else if (outcome.equals("OK") && asClient && !isEndpoint) {
        outcome = "INVALID_ARGUMENT";
      } else if (outcome.equals("OK")) {
        boolean relabels = kind == Kind.CLIENT && badge != 0 && badge != cap.badge();
        outcome = relabels || kind.transferability == Transferability.NONE ? "FAILED" : "OK";
      }
      Cap made = asClient && kind == Kind.OWNER ? cap.client(badge) : cap;
      boolean stays = made != null && actor.random().nextInt(6) == 0;
      return new Offer(
          id, asClient, badge, move, stays, outcome, stays ? made.nonDelegable() : made);
    }

    void writeTo(CapGrant.Builder grant) {
      grant.setName("id" + id);
      grant.setInterfaceId(made == null ? 0 : made.kind().interfaceId);
      grant.setBadge(badge);
      grant.setMove(move);
      grant.setNonDelegable(stays);
      if (asClient) {
        grant.setClient(id);
      } else {
        grant.setRaw(id);
      }
    }
  }

  private static long spawner(Actor actor) {
    if (actor.model().living.size() == MAX_PROCESSES) {
      throw new Actor.Unable();
    }
    return actor.held(Kind.SPAWNER);
  }

  void spawn(Actor actor) {
    spawn(actor, 0, actor.self().job);
  }

  void spawnIntoJob(Actor actor) {
    long id = actor.held(Kind.JOB);
    spawn(actor, id, actor.cap(id).subject());
  }

  private void spawn(Actor actor, long jobId, int job) {
    long spawner = spawner(actor);
    List<Offer> offers =
        Stream.generate(actor::anyId)
            .limit(3)
            .distinct()
            .map(id -> Offer.choose(actor, id))
            .toList();
    String outcome =
        offers.stream()
            .map(Offer::outcome)
            .filter(o -> !o.equals("OK"))
            .findFirst()
            .orElse(actor.model().hasEnded(job) ? "DISCONNECTED" : "OK");
    byte[] params =
        params(
            ProcessSpawner.SpawnParams.factory,
            p -> {
              describeSpawn(p, offers);
              p.setJob(jobId);
            });
    Puppet.Reply reply = actor.call(spawner, ProcessSpawner.SPAWN, params);
    if (actor.expect("spawn", reply, outcome)) {
      int pid = reply.message().getRoot(ProcessSpawner.SpawnResults.factory).getPid();
      Model.Proc child = admit(actor, reply, pid, "child");
      child.job = job;
      fill(child, Stream.concat(BOUND.stream(), offers.stream().map(Offer::made)).toList());
      offers.stream().filter(Offer::move).forEach(offer -> actor.self().caps.remove(offer.id));
    }
  }

  private static void describeSpawn(ProcessSpawner.SpawnParams.Builder spawn, List<Offer> offers) {
    spawn.setName("child");
    spawn.initBinary().setPath(Images.PROGRAM);
    var grants = spawn.initGrants(BOUND.size() + offers.size());
    for (int i = 0; i < BOUND.size(); i++) {
      grants.get(i).setName(BOUND.get(i).description());
      grants.get(i).setInterfaceId(BOUND.get(i).kind().interfaceId);
      grants.get(i).setKernel(KernelSource.valueOf(BOUND.get(i).kind().name()));
    }
    for (int i = 0; i < offers.size(); i++) {
      offers.get(i).writeTo(grants.get(BOUND.size() + i));
    }
  }

  /** A new table holds its grants in order, each in its slot's first generation. */
  static void fill(Model.Proc process, List<Cap> caps) {
    for (int slot = 0; slot < caps.size(); slot++) {
      process.caps.put((1L << 32) | slot, caps.get(slot));
    }
  }

  private Model.Proc admit(Actor actor, Puppet.Reply reply, int pid, String name) {
    Cap handle = new Cap(Kind.HANDLE, "handle of %s (pid %d)".formatted(name, pid), pid);
    Actor.gain(actor.self(), reply, List.of(handle));
    Model.Proc child = new Model.Proc(new Puppet(kernel, pid));
    actor.model().living.put(pid, child);
    return child;
  }

  void fork(Actor actor) {
    Puppet.Reply reply = actor.call(spawner(actor), ProcessSpawner.FORK, NOTHING);
    actor.expect("fork", reply, "OK");
    int pid = reply.message().getRoot(ProcessSpawner.ForkResults.factory).getPid();
    Model.Proc child = admit(actor, reply, pid, actor.self().puppet.process().info().name());
    child.job = actor.self().job;
    child.puppet.skipReplies();
    actor
        .self()
        .caps
        .forEach(
            (id, cap) -> {
              if ((cap.kind().isCopyable() || cap.kind().isBound())
                  && cap.delegable()
                  && actor.model().argumentOutcome(actor.self(), id).equals("OK")) {
                child.caps.put(id, cap);
              }
            });
  }

  void exec(Actor actor) {
    Model.Proc self = actor.self();
    long control = actor.held(Kind.CONTROL);
    List<Long> kept =
        self.caps.keySet().stream()
            .filter(id -> actor.model().argumentOutcome(self, id).equals("OK"))
            .filter(id -> actor.random().nextInt(8) != 0)
            .toList();
    byte[] params =
        params(
            ProcessControl.ExecParams.factory,
            exec -> {
              exec.initBinary().setPath(Images.PROGRAM);
              Iterator<KeptCap.Builder> slots = exec.initKeep(kept.size()).iterator();
              kept.forEach(id -> slots.next().setId(id));
            });
    self.puppet.submit(actor.entry(control, ProcessControl.EXEC, params));
    actor.seen().add("exec OK");
    self.caps.keySet().retainAll(kept);
    actor.model().calls.removeIf(call -> call.caller.equals(self));
    actor.model().calls.stream()
        .filter(call -> self.equals(call.server))
        .forEach(c -> c.ownerId = 0);
    self.puppet = new Puppet(kernel, self.puppet.process().pid());
  }

  void kill(Actor actor) {
    long handle = actor.held(Kind.HANDLE);
    actor.expect("kill", actor.call(handle, ProcessHandle.KILL, NOTHING), "OK");
    actor.model().living.remove(actor.cap(handle).subject());
  }
}
