package dev.capvm.bench;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Runs every guest at a tiny size, beside its peer on the host's own CPU. Nothing is timed. */
class GuestsIT {
  private final CommandLines commands = new CommandLines(Path.of(System.getProperty("capvm.root")));

  @Test
  void workloadsComputeWhatTheHostComputes() throws IOException {
    try (ChildProcess guest = ChildProcess.ready(commands.compute());
        ChildProcess host = ChildProcess.ready(commands.host("compute"))) {
      for (String name :
          List.of("hash", "crc", "sort", "pointers", "floats", "compress", "interpret", "mix")) {
        assertThat(guest.ask(name + " 2"))
            .as(name)
            .isEqualTo(host.ask(name + " 2"))
            .isEqualTo(guest.ask(name + " 2"))
            .isNotEqualTo(guest.ask(name + " 1"));
      }
      assertThat(guest.ask("recursion 1")).as("ways to place ten queens").isEqualTo(724);
      guest.dismiss();
    }
  }

  @Test
  void operationsGiveTheResultsOfTheirPeers() throws IOException {
    try (ChildProcess guest = ChildProcess.ready(commands.operations());
        ChildProcess host = ChildProcess.ready(commands.host("operations"))) {
      for (String request : List.of("nop 50", "call 50", "spawn 3", "touch 1", "fork 3")) {
        assertThat(guest.ask(request)).as(request).isEqualTo(host.ask(request)).isPositive();
      }
      assertThat(guest.ask("batch 50")).isEqualTo(host.ask("call 50"));
      assertThat(guest.ask("object 50")).isEqualTo(50);
      assertThat(guest.ask("pipeline 5")).isEqualTo(guest.ask("chain 5")).isEqualTo(35);
      assertThat(guest.ask("populate 7")).isEqualTo(host.ask("populate 7")).isEqualTo(7);
      assertThat(guest.ask("tour 50")).isEqualTo(host.ask("tour 50"));
      for (String name :
          List.of("capabilities", "mappings", "messages", "revocation", "refusals")) {
        assertThat(guest.ask(name + " 100")).as(name).isEqualTo(100);
      }
      guest.dismiss();
      host.dismiss();
    }
  }

  @Test
  void aCallPassesEveryServiceOfAChain() throws IOException {
    try (Side.Launch chain = Side.beyond(commands.chain(0), commands.chain(5)).launch()) {
      assertThat(chain.sample().checksum()).isEqualTo(5);
    }
  }

  @Test
  void theDebuggerStopsWhereItsRowsExpect() throws IOException {
    for (Suite.Benchmark row :
        Main.select(
            DebuggerRows.all(commands, Duration.ofMillis(1)), "watch|rewind|gdb|back-calls")) {
      assertThat(row.measurement().take().ours().median()).as(row.row().id()).isPositive();
    }
  }

  @Test
  void touchedMemoryShowsAsResident() throws IOException {
    assertThat(new Footprints(commands).touching(32).growth()).isPositive();
  }

  @Test
  void aProgramThatFailsIsQuoted() throws IOException {
    try (ChildProcess host = ChildProcess.ready(commands.host("operations"))) {
      assertThatThrownBy(() -> host.ask("fork 1")).hasMessageContaining("touch before fork");
    }
  }
}
