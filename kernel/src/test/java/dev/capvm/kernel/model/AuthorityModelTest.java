package dev.capvm.kernel.model;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.Checkpoint;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.testing.Fuzzing;
import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.Puppet;
import dev.capvm.schema.abi.KernelSource;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

/** Random sequences of operations by real processes, checked after each against {@link Model}. */
class AuthorityModelTest {
  private final Set<String> seen = new TreeSet<>();

  @Test
  void authorityNeverAppearsFromNowhereAndNothingLeaks() {
    Fuzzing.repeat(
        "model sequences",
        60,
        random -> onNewMachine((kernel, state, player) -> player.play(random, 600)));

    assertThat(seen)
        .as("what the sequences reached")
        .contains("spawn OK", "spawn FAILED", "spawn DISCONNECTED", "fork OK", "exec OK", "kill OK")
        .contains("receive 2 OK", "answer 2 OK", "answer 1 NOT_TRANSFERABLE", "revoke OK")
        .contains("createJob OK", "createJob DISCONNECTED", "endJob kills")
        .contains("call BAD_CAP", "call REVOKED", "call MOVING", "release MOVING");
  }

  @Test
  void aRestoredMachineRepeatsItsEventsWhateverHappenedInBetween() {
    List<Integer> eventsCompared = new ArrayList<>();
    Fuzzing.repeat(
        "restored sequences",
        12,
        random ->
            onNewMachine(
                (kernel, state, player) -> {
                  List<String> events = new ArrayList<>();
                  kernel.observe(
                      new Observer() {
                        @Override
                        public void on(Event event) {
                          events.add(
                              event.getClass().getSimpleName()
                                  + " "
                                  + event.time()
                                  + " "
                                  + event.process());
                        }

                        @Override
                        public boolean wantsTraffic() {
                          return true;
                        }
                      });
                  for (int round = 0; round < 3; round++) {
                    player.play(random, random.nextInt(150));
                    Checkpoint checkpoint = kernel.checkpoint(state);
                    long seed = random.nextLong();
                    events.clear();
                    player.play(new Random(seed), 60);
                    List<String> expected = List.copyOf(events);
                    Images.halt(kernel);

                    kernel.restore(checkpoint);
                    player.play(random, 30);
                    kernel.restore(checkpoint);
                    events.clear();
                    player.play(new Random(seed), 60);
                    assertThat(events).isEqualTo(expected);
                    eventsCompared.add(events.size());
                  }
                }));
    // A stretch has no events if its processes have given up all that they could act with.
    assertThat(eventsCompared)
        .filteredOn(count -> count > 0)
        .hasSizeGreaterThan(eventsCompared.size() / 2);
  }

  private interface Player {
    void play(Random random, int turns);
  }

  private interface Script {
    /** {@code state} is the test's own: the model, and all that drives the processes. */
    void run(Kernel kernel, Object state, Player player);
  }

  private void onNewMachine(Script script) throws BootException {
    KernelSource[] sources = {
      KernelSource.MANAGER,
      KernelSource.FRAMES,
      KernelSource.CONTROL,
      KernelSource.SPAWNER,
      KernelSource.JOB
    };
    try (Kernel kernel = Images.boot(Puppet.PROGRAM, sources)) {
      Model model = new Model();
      Model.Proc init = new Model.Proc(new Puppet(kernel, 1));
      List<Model.Cap> caps = new ArrayList<>(ProcessActions.BOUND);
      caps.add(new Model.Cap(Model.Kind.SPAWNER, "spawner", 0));
      caps.add(new Model.Cap(Model.Kind.JOB, "job machine (1)", Model.ROOT_JOB));
      ProcessActions.fill(init, caps);
      model.living.put(1, init);
      List<Consumer<Actor>> actions = weightedActions(new ProcessActions(kernel));
      script.run(
          kernel,
          List.of(model, actions),
          (random, turns) -> play(kernel, model, actions, random, turns));
      Images.halt(kernel);
    }
  }

  private void play(
      Kernel kernel, Model model, List<Consumer<Actor>> actions, Random random, int turns) {
    for (int turn = 0; turn < turns; turn++) {
      Model.Proc self = Fuzzing.pick(List.copyOf(model.living.values()), random);
      try {
        Fuzzing.pick(actions, random).accept(new Actor(model, self, random, seen));
      } catch (Actor.Unable unable) {
        continue;
      }
      model.verify(kernel);
    }
  }

  private static List<Consumer<Actor>> weightedActions(ProcessActions processes) {
    List<Consumer<Actor>> actions = new ArrayList<>();
    BiConsumer<Integer, Consumer<Actor>> add = (n, a) -> actions.addAll(Collections.nCopies(n, a));
    add.accept(2, CapabilityActions::createEndpoint);
    add.accept(3, CapabilityActions::mint);
    add.accept(1, CapabilityActions::allocate);
    add.accept(1, CapabilityActions::readOnly);
    add.accept(3, CapabilityActions::makeRevocable);
    add.accept(2, CapabilityActions::revoke);
    add.accept(3, CapabilityActions::release);
    add.accept(10, CapabilityActions::call);
    add.accept(14, CapabilityActions::receive);
    add.accept(6, CapabilityActions::answer);
    add.accept(2, processes::spawn);
    add.accept(2, processes::spawnIntoJob);
    add.accept(1, JobActions::create);
    add.accept(1, JobActions::end);
    add.accept(1, processes::fork);
    add.accept(1, processes::exec);
    add.accept(1, processes::kill);
    return actions;
  }
}
