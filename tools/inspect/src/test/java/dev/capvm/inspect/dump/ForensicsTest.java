package dev.capvm.inspect.dump;

import static dev.capvm.inspect.dump.Dumps.columns;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import dev.capvm.common.graph.GraphFormat;
import dev.capvm.inspect.Guests;
import dev.capvm.inspect.code.DebugInfoCache;
import dev.capvm.inspect.report.Crash;
import dev.capvm.inspect.view.HeldAuthority;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ProcessInfo;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Questions about a machine whose history has left orphans, reused pids and a leak. */
class ForensicsTest {
  @TempDir static Path folder;
  private static Path dump;

  @BeforeAll
  static void dump() throws IOException {
    dump = Dumps.of(folder, Guests.lineage(folder));
  }

  private static String guidOfExit(int status) {
    return Dumps.rows(dump, "ps").stream()
        .filter(row -> row.get("exit").isJsonObject())
        .filter(row -> row.getAsJsonObject("exit").get("status").getAsInt() == status)
        .map(row -> row.get("guid").getAsString())
        .findFirst()
        .orElseThrow();
  }

  @Test
  void statusShowsArgumentsAndEnvironment() {
    assertThat(Dumps.text(dump, "status 2"))
        .containsPattern("arguments +\\S+ one \"two words\" \"\"\n")
        .containsPattern("environment +HOME=/\n");
    JsonObject row = Dumps.rows(dump, "status 2").get(0);
    assertThat(row.getAsJsonArray("arguments").get(2).getAsString()).isEqualTo("two words");
  }

  @Test
  void anOrphanStillNamesThoseWhoStartedIt() {
    assertThat(Dumps.text(dump, "status 5"))
        .containsPattern("parent +init \\(pid 1\\)")
        .contains(
            "lineage (pid 4, dead, %.8s) < lineage (pid 3, dead, %.8s) < lineage (pid 2) < init (pid 1)"
                .formatted(guidOfExit(42), guidOfExit(41)));
    assertThat(Dumps.text(dump, "why 5 console"))
        .contains("in a fork of lineage (pid 4, dead, %.8s)".formatted(guidOfExit(42)));
  }

  @Test
  void anOrphansCrashNamesThoseWhoStartedIt() throws Exception {
    try (Kernel kernel = Guests.boot(Guests.load(folder.resolve("lineage.toml")), event -> {})) {
      while (kernel.pendingFault() == null) {
        kernel.step();
      }
      Event.Faulted fault = kernel.pendingFault();
      assertThat(Crash.of(kernel, fault, new DebugInfoCache()).orElseThrow().report())
          .doesNotContain("started by");
      ProcessInfo orphan = kernel.processes().find(5).info();
      Event.Faulted same = new Event.Faulted(fault.time(), orphan, 1, fault.rip(), fault.fault());
      assertThat(Crash.of(kernel, same, new DebugInfoCache()).orElseThrow().report())
          .contains("started by lineage (pid 4, dead, %.8s) < ".formatted(guidOfExit(42)));
    }
  }

  @Test
  void theHoldersOfOnePidAreToldApartByGuid() {
    List<String> holders =
        Dumps.text(dump, "ps")
            .lines()
            .filter(line -> line.matches("\\w+ +4 .*"))
            .map(line -> line.split(" ", 2)[0])
            .toList();
    assertThat(holders).hasSizeGreaterThan(2).doesNotHaveDuplicates();
    assertThat(Dumps.refusal(dump, "status 4")).contains("dead processes", "give a GUID");
    for (String guid : List.of(holders.get(0), guidOfExit(42))) {
      assertThat(Dumps.text(dump, "status " + guid))
          .containsPattern("detail +exited with 42")
          .containsPattern("parent +lineage \\(pid 3, dead, %.8s".formatted(guidOfExit(41)));
    }
  }

  @Test
  void aLeakIsOneRowOfTextButAllOfTheJson() {
    assertThat(Dumps.text(dump, "caps 2"))
        .containsPattern("100 in \\d+-\\d+ .* endpoint \\* .* created for lineage \\(pid 2\\)")
        .hasLineCount(5);
    assertThat(Dumps.text(dump, "caps 2 all")).hasLineCount(104);
    assertThat(columns(dump, "caps 2", "slot")).hasSize(103);
  }

  @Test
  void theGraphShowsWhatIsHeldAndCountsALeak() throws Exception {
    try (Dump opened = Dump.open(dump)) {
      String graph = new String(GraphFormat.DOT.draw(new HeldAuthority(opened)), UTF_8);
      assertThat(graph)
          .contains("lineage (pid 5)\\nown manager", "endpoint * (100 times)\\nTimer")
          .containsOnlyOnce("served by")
          .doesNotContain("(pid 4)");
      Files.writeString(folder.resolve("held.dot"), graph);
    }
    assertThat(new ProcessBuilder("dot", "-O", "-Tsvg", folder + "/held.dot").start().waitFor())
        .isZero();
  }
}
