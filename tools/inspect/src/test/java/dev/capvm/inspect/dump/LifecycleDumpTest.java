package dev.capvm.inspect.dump;

import static dev.capvm.inspect.dump.Dumps.columns;
import static dev.capvm.inspect.dump.Dumps.text;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.UUID;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What the views find in a dump of images/lifecycle.toml at its halt. */
class LifecycleDumpTest {
  private static final String SECRET = "0x2000000000";
  private static Path dump;

  @BeforeAll
  static void runTheImage(@TempDir Path folder) {
    dump = Dumps.of(folder, Dumps.LIFECYCLE);
  }

  @Test
  void mapsShowAreasAsTheyWereSplitAndMerged() {
    assertThat(columns(dump, "maps 5", "start", "end", "access"))
        .containsSequence(
            "0x10000000 0x10002000 rw-",
            "0x10002000 0x10004000 r--",
            "0x10004000 0x10005000 rw-",
            "0x10006000 0x10008000 rw-",
            "0x20000000 0x20008000 rw-");
  }

  @Test
  void treeShowsEveryStateAndTheOrphanUnderInit() {
    assertThat(text(dump, "tree"))
        .isEqualTo(
            """
        init (pid 1)             runnable
        |- leftovers (pid 5)     blocked
        |  |- leftovers (pid 6)  blocked
        |  |- leftovers (pid 7)  stopped
        |  `- leftovers (pid 8)  zombie
        `- leftovers (pid 9)     blocked
        """);
  }

  @Test
  void psListsEachProcessOnceAndTheDeadToo() {
    assertThat(columns(dump, "ps", "guid"))
        .doesNotHaveDuplicates()
        .allMatch(guid -> UUID.fromString(guid).version() == 4);
    assertThat(columns(dump, "ps", "pid", "name", "state"))
        .contains("5 leftovers blocked", "5 exec dead", "5 pids dead", "8 leftovers zombie");
    assertThat(text(dump, "ps"))
        .contains(
            "waits for leftovers (pid 5): its call on endpoint 2 to be received (Store.put)",
            "exited with 7");
    assertThat(columns(dump, "threads 5", "thread", "state"))
        .containsExactly("1 blocked", "2 blocked");
  }

  @Test
  void capabilityIsTracedBackToBoot() {
    assertThat(columns(dump, "why 6 console", "how", "pid", "process"))
        .containsExactly("boot 0 kernel", "granted 1 init", "granted 2 tour", "forked 5 leftovers");
    assertThat(columns(dump, "caps 6", "interface", "badge", "transfer"))
        .contains("Store 7 copy")
        .noneMatch(cap -> cap.endsWith("move"));
  }

  @Test
  void aServiceAndAllItsDescendantsShareOneJob() {
    assertThat(columns(dump, "jobs", "job", "parent", "name", "weight"))
        .contains("2 1 init 100", "3 1 tour 100");
    assertThat(text(dump, "jobs")).containsPattern("tour .* [0-9]+/[0-9]+/4096 .* 5, 6, 7, 9");
  }

  @Test
  void queuedCallShowsAtItsEndpointAndInItsRing() {
    assertThat(columns(dump, "endpoints", "interface", "queued", "owners", "clients"))
        .containsExactly("Store 1 [5] [5,6,7,9]");
    assertThat(text(dump, "ring 6"))
        .contains("Store.put(key = \"motto\", value = \"never answered\")");
  }

  @Test
  void onlyThePageThatAChildWroteHasAFrameOfItsOwn() {
    assertThat(columns(dump, "translate 6 " + SECRET, "physical"))
        .isNotEqualTo(columns(dump, "translate 5 " + SECRET, "physical"));
    assertThat(columns(dump, "translate 6 " + SECRET + "+4096", "physical", "state"))
        .isEqualTo(columns(dump, "translate 5 " + SECRET + "+4096", "physical", "state"))
        .singleElement()
        .asString()
        .matches("0x\\w+ copy-on-write");
  }

  @Test
  void searchAndSuspicionNameTheProcess() {
    assertThat(columns(dump, "search swordfish-6", "pid", "address"))
        .containsExactly("6 " + SECRET);
    assertThat(columns(dump, "suspicious", "pid", "access")).containsExactly("7 rwx");
  }

  @Test
  void processThatCannotBeShownIsExplained() {
    assertThat(Dumps.refusal(dump, "maps 8")).contains("leftovers (pid 8) is a zombie");
    assertThat(Dumps.refusal(dump, "maps tour")).contains("tour (pid 2) is dead: exited with 0");
    assertThat(Dumps.refusal(dump, "maps leftovers"))
        .contains("5 processes are named", "5, 6, 7, 8, 9");
  }
}
