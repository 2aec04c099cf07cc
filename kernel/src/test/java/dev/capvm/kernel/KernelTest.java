package dev.capvm.kernel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.quota.Account;
import dev.capvm.kernel.quota.Resource;
import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.Puppet;
import dev.capvm.kernel.testing.TinyElf;
import dev.capvm.machine.CpuContext;
import dev.capvm.machine.Register;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class KernelTest {
  @Test
  void aLateObserverHearsOfTheLivingFirst() throws BootException {
    try (Kernel kernel = Images.boot(Puppet.PROGRAM)) {
      List<Event> events = new ArrayList<>();
      kernel.observe(events::add);
      Images.halt(kernel);

      assertThat(events).hasExactlyElementsOfTypes(Event.Existing.class, Event.Exited.class);
      assertThat(events.get(0).process().guid().version()).isEqualTo(4);
      assertThat(events.get(0).process().guid().variant()).isEqualTo(2);
    }
  }

  @Test
  void aFaultedProcessIsIntactUntilTheNextStep() throws BootException {
    try (Kernel kernel = Images.boot(TinyElf.of("0f 0b").array())) {
      List<Event> events = new ArrayList<>();
      kernel.observe(events::add);
      while (events.size() == 1) {
        kernel.step();
      }
      assertThat(kernel.current().context().get(Register.RIP)).isEqualTo(TinyElf.CODE);
      assertThat(kernel.leaks()).isNotEmpty();
      kernel.step();
      assertThat(((Ending.Halted) kernel.ending()).status().shellStatus()).isEqualTo(132);
      assertThat(kernel.leaks()).isEmpty();
    }
  }

  @Test
  void waitingForNothingIsADeadlock() throws BootException {
    String enterForEver = "b8 a1 0c 00 00  bf 01 00 00 00  48 83 ce ff  0f 05";
    try (Kernel kernel = Images.boot(TinyElf.of(enterForEver).array())) {
      assertThat(((Ending.Deadlock) kernel.run()).waits())
          .extracting(Wait::what)
          .containsExactly("a completion, with nothing outstanding");
    }
  }

  @Test
  void aShadowStackIsPaidForAndFaultsAtTheQuota() throws BootException {
    String recurseForEver = "bc 00 00 70 00  e8 fb ff ff ff"; // On the 2 MiB of data.
    try (Kernel kernel = Images.boot(TinyElf.of(recurseForEver).array())) {
      GuestProcess process = kernel.processes().find(1);
      CpuContext context = process.thread(1).context();
      context.setShadowStack(true);
      Account account = process.account();
      long spare = account.limit(Resource.KERNEL_BYTES) - account.used(Resource.KERNEL_BYTES);
      long taken = spare - (100 << 10);
      account.charge(Resource.KERNEL_BYTES, taken);
      long before = account.used(Resource.KERNEL_BYTES);

      while (kernel.pendingFault() == null) {
        kernel.step();
      }

      assertThat(account.used(Resource.KERNEL_BYTES) - before).isEqualTo(64 << 10);
      assertThat(context.get(Register.RSP)).isEqualTo(0x700000 - (64 << 10) / 2);
      account.refund(Resource.KERNEL_BYTES, taken);
      kernel.step();
      assertThat(kernel.leaks()).isEmpty();
    }
  }
}
