package dev.capvm.inspect.dump;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.inspect.snapshot.CapEntry;
import dev.capvm.inspect.snapshot.Mapping;
import dev.capvm.inspect.snapshot.ProcessEntry;
import dev.capvm.inspect.snapshot.ProcessMemory;
import dev.capvm.inspect.snapshot.Snapshot;
import dev.capvm.inspect.view.View;
import dev.capvm.inspect.view.ViewException;
import dev.capvm.inspect.view.Views;
import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.cap.Origin;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.Fault;
import dev.capvm.kernel.memory.Pager;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.machine.Access;
import dev.capvm.machine.Trap;
import dev.capvm.manifest.Targets;
import dev.capvm.schema.abi.Console;
import dev.capvm.schema.abi.DumpRecord;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A snapshot of a live kernel against its dump, and against the kernel itself. */
class SnapshotTest {
  @TempDir Path folder;

  /** Runs a manifest, and returns its output, its events and what is left of its memory. */
  private static String run(Path manifest, BiConsumer<Kernel, Event> watcher) throws Exception {
    StringBuilder log = new StringBuilder();
    ConsoleDevice console =
        new ConsoleDevice() {
          @Override
          public void write(Console.Stream stream, byte[] bytes) {
            log.append(new String(bytes, UTF_8));
          }

          @Override
          public byte[] read(Request request, long now, long idleNanoseconds) {
            return new byte[0];
          }
        };
    BootImage image = Targets.load(manifest, List.of(), warning -> {});
    try (Kernel kernel = Kernel.boot(image, new BootOptions(3, console, List.of()))) {
      kernel.observe(
          event -> {
            watcher.accept(kernel, event);
            log.append(event).append(kernel.frames().inUse()).append('\n');
          });
      return log.append(kernel.run()).append(kernel.now()).append(kernel.leaks()).toString();
    }
  }

  private void compareWithDump(Kernel kernel, Event event) {
    Path file = folder.resolve("now.dump");
    Snapshot live = Snapshot.of(kernel);
    try {
      Dump.write(live, file);
      try (Dump dump = Dump.open(file)) {
        assertThat(dump.overview()).isEqualTo(live.overview());
        assertThat(dump.processes()).isEqualTo(live.processes());
        assertThat(dump.dead()).isEqualTo(live.dead());
        for (ProcessEntry process : live.processes()) {
          assertThat(dump.threads(process).toList()).isEqualTo(live.threads(process).toList());
          assertThat(dump.caps(process).toList()).isEqualTo(live.caps(process).toList());
          assertThat(dump.mappings(process)).isEqualTo(live.mappings(process));
        }
        int pid = event.process().pid();
        assertThat(Dumps.everyView(dump, pid, View.Format.JSON))
            .isEqualTo(Dumps.everyView(live, pid, View.Format.JSON));
        compareMemory(
            kernel.processes().find(pid).space().pager(),
            new ProcessMemory(dump, Views.process(dump, "" + pid)));
      }
    } catch (IOException | DumpException | ViewException e) {
      throw new AssertionError(e);
    }
  }

  private static void compareMemory(Pager pager, ProcessMemory memory) {
    for (Mapping mapping : memory.mappings()) {
      int length = (int) Math.min(mapping.size(), 1 << 20);
      assertThat(
              Arrays.mismatch(
                  memory.read(mapping.start(), length), pager.peek(mapping.start(), length)))
          .as("%s", mapping)
          .isEqualTo(-1);
      assertThat(memory.entry(mapping.start())).isEqualTo(pager.table().entry(mapping.start()));
    }
    assertThat(memory.mappings().stream().mapToLong(memory::residentPages).sum())
        .isEqualTo(pager.residentPages());
  }

  @Test
  void dumpEqualsTheKernelInsideEveryKindOfEventAndLeavesTheRunAlone() throws Exception {
    Set<String> seen = new HashSet<>();
    String watched =
        run(
            Dumps.LIFECYCLE,
            (kernel, event) -> {
              String kind = event.getClass().getSimpleName();
              if (seen.add(kind) || (event instanceof Event.Exited && event.process().pid() == 1)) {
                compareWithDump(kernel, event);
              }
            });
    assertThat(seen)
        .contains(
            "Spawned",
            "Forked",
            "Execed",
            "Exited",
            "Adopted",
            "Stopped",
            "ThreadStarted",
            "ThreadExited");
    assertThat(watched).isEqualTo(run(Dumps.LIFECYCLE, (kernel, event) -> {}));
  }

  @ParameterizedTest
  @ValueSource(strings = {"crash", "ring", "memory"})
  void dumpEqualsTheKernelAtAFaultOfARelocatedProgram(String mode) throws Exception {
    String keys = "name = 'v'\nmitigations = ['pie']\ndescriptor = [{ allow = ['wait'] }]";
    Path manifest = Dumps.manifest(folder, Path.of(Dumps.AUTOPSY + "-pie"), mode, keys);
    String watched =
        run(
            manifest,
            (kernel, event) -> {
              if (event instanceof Event.Faulted || event instanceof Event.Exited) {
                compareWithDump(kernel, event);
              }
            });
    assertThat(watched).contains("Faulted").isEqualTo(run(manifest, (kernel, event) -> {}));
  }

  @Test
  void everyValueOfAStoredEnumHasATwinInTheSchema() {
    Map.<Enum<?>[], Enum<?>[]>of(
            Access.values(), DumpRecord.Access.values(),
            Fault.Memory.Cause.values(), DumpRecord.Obstacle.values(),
            Trap.CpuException.Kind.values(), DumpRecord.CpuException.values(),
            Origin.How.values(), DumpRecord.How.values(),
            CapEntry.State.values(), DumpRecord.CapState.values(),
            Mapping.Kind.values(), DumpRecord.AreaKind.values())
        .forEach(
            (ours, stored) ->
                assertThat(Stream.of(stored).map(Enum::name).filter(name -> !name.startsWith("_")))
                    .containsExactlyInAnyOrderElementsOf(Stream.of(ours).map(Enum::name).toList()));
  }
}
