package dev.capvm.kernel.process;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.ring.Ring.Submission;
import dev.capvm.kernel.testing.Fuzzing;
import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.Puppet;
import dev.capvm.schema.abi.KernelSource;
import dev.capvm.schema.abi.ProcessControl;
import dev.capvm.schema.abi.ProcessSpawner;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class AdoptionTest {
  @Test
  void anOrphanGoesToItsNearestSubreaperHoweverTheTreeHasChanged() {
    Fuzzing.repeat(
        "process trees",
        20,
        random -> {
          try (Kernel kernel =
              Images.boot(Puppet.PROGRAM, KernelSource.SPAWNER, KernelSource.CONTROL)) {
            List<Puppet> living = new ArrayList<>(List.of(new Puppet(kernel, 1)));
            for (int turn = 0; turn < 80; turn++) {
              // Favouring the young makes the tree deep.
              int youngest = living.size() - 1;
              Puppet young = living.get(Math.max(0, youngest - random.nextInt(3)));
              Puppet any = Fuzzing.pick(living, random);
              int dice = random.nextInt(10);
              if (dice == 0) {
                call(any, 1, ProcessControl.ID, ProcessControl.BECOME_SUBREAPER);
              } else if (dice < 7) {
                living.add(fork(kernel, young));
              } else {
                kill(kernel, dice == 7 ? any : young, living);
              }
            }
            Images.halt(kernel);
          }
        });
  }

  private static void kill(Kernel kernel, Puppet victim, List<Puppet> living) {
    GuestProcess expected = victim.process().family().parent;
    if (expected == null) {
      return;
    }
    while (!expected.family().isSubreaper() && expected.pid() != 1) {
      expected = expected.family().parent;
    }
    int adopter = expected.pid();
    List<GuestProcess> orphans = victim.process().family().children.toList();
    kernel.kill(victim.process());
    living.remove(victim);
    orphans.forEach(orphan -> assertThat(orphan.info().parentPid()).isEqualTo(adopter));
  }

  private static Puppet fork(Kernel kernel, Puppet parent) {
    Puppet.Reply reply = call(parent, 0, ProcessSpawner.ID, ProcessSpawner.FORK);
    Puppet child =
        new Puppet(kernel, reply.message().getRoot(ProcessSpawner.ForkResults.factory).getPid());
    child.skipReplies();
    return child;
  }

  private static Puppet.Reply call(Puppet puppet, int slot, long interfaceId, int method) {
    long cap = puppet.process().caps().entries().get(slot).id();
    Puppet.Reply reply =
        puppet.perform(
            puppet.entry(Submission.CALL, cap, interfaceId, method, new byte[0], List.of()));
    assertThat(reply.outcome()).isEqualTo("OK");
    return reply;
  }
}
