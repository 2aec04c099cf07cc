package dev.capvm.kernel.model;

import static dev.capvm.kernel.testing.Puppet.params;

import dev.capvm.kernel.model.Model.Cap;
import dev.capvm.kernel.model.Model.Kind;
import dev.capvm.kernel.testing.Puppet;
import dev.capvm.schema.abi.JobControl;
import java.util.List;

/** Making and ending jobs, in the kernel and in the model alike. */
final class JobActions {
  private JobActions() {}

  /** Each job reserves something, so that the check for leaks covers reservations too. */
  static void create(Actor actor) {
    long id = actor.held(Kind.JOB);
    Cap parent = actor.cap(id);
    byte[] params =
        params(
            JobControl.CreateParams.factory,
            create -> {
              create.setName("inner");
              create.initReservation().setSlots(actor.random().nextInt(8));
            });
    Puppet.Reply reply = actor.call(id, JobControl.CREATE, params);
    String outcome = actor.model().hasEnded(parent.subject()) ? "DISCONNECTED" : "OK";
    if (actor.expect("createJob", reply, outcome)) {
      int job = Model.ROOT_JOB + 1 + actor.model().jobParents.size();
      actor.model().jobParents.put(job, parent.subject());
      Actor.gain(actor.self(), reply, List.of(parent.facet("job inner (" + job + ")", job)));
    }
  }

  static void end(Actor actor) {
    Model model = actor.model();
    long id = actor.held(Kind.JOB);
    int job = actor.cap(id).subject();
    if (model.isInside(actor.self().job, job)) {
      throw new Actor.Unable(); // It would get no reply.
    }
    actor.expect("endJob", actor.call(id, JobControl.END, CapabilityActions.NOTHING), "OK");
    model.endedJobs.add(job);
    if (model.living.values().removeIf(process -> model.isInside(process.job, job))) {
      actor.seen().add("endJob kills");
    }
  }
}
