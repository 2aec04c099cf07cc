package dev.capvm.kernel;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Wait;
import dev.capvm.kernel.testing.Images;
import dev.capvm.kernel.testing.Puppet;
import dev.capvm.kernel.testing.TinyElf;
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
}
