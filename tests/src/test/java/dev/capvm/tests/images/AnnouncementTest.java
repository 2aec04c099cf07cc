package dev.capvm.tests.images;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.cap.CapTable;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.replay.BootPlan;
import dev.capvm.schema.abi.Console;
import dev.capvm.tests.Cli;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Rules are checked from events alone, so no capability may enter a table without one. */
class AnnouncementTest implements Observer, ConsoleDevice {
  private final Set<String> announced = new HashSet<>();
  private final Set<String> held = new HashSet<>();
  private Kernel kernel;

  @ParameterizedTest
  @ValueSource(strings = {"spawn.toml", "lifecycle.toml", "objects.toml"})
  void everyCapabilityThatEntersATableIsAnnounced(String image) throws Exception {
    BootPlan plan =
        BootPlan.load(Cli.ROOT.resolve("images").resolve(image), List.of(), warning -> {});
    try (BootPlan.Boot boot = plan.boot(this, (status, text) -> {}, options -> options)) {
      kernel = boot.kernel();
      kernel.observe(this);
      kernel.run();
    }
    assertThat(held).hasSizeGreaterThan(100);
    held.removeAll(announced);
    assertThat(held).isEmpty();
  }

  @Override
  public void on(Event event) {
    if (event instanceof Event.Acquired acquired) {
      note(announced, event, acquired.cap(), acquired.target());
    } else if (event instanceof Event.Released released) {
      note(held, event, released.cap(), released.target());
    } else if (event instanceof Event.Exited || event instanceof Event.Existing) {
      for (CapTable.Entry entry : kernel.processes().find(event.process().pid()).caps().entries()) {
        note(
            event instanceof Event.Exited ? held : announced,
            event,
            entry.id(),
            entry.capability().object().describe());
      }
    }
  }

  /** A promise that is pending or broken gives no authority, and needs no announcement. */
  private static void note(Set<String> set, Event event, long id, String target) {
    if (!target.contains("promise of call")) {
      set.add(event.process().guid() + " " + id);
    }
  }

  @Override
  public boolean wantsTraffic() {
    return true;
  }

  @Override
  public void write(Console.Stream stream, byte[] bytes) {}

  @Override
  public byte[] read(Request request, long now, long idleNanoseconds) {
    return new byte[0];
  }
}
