package dev.capvm.inspect.dump;

import static dev.capvm.inspect.dump.Dumps.columns;
import static dev.capvm.inspect.dump.Dumps.text;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.cli.Cli;
import java.nio.file.Path;
import java.util.UUID;
import java.util.regex.Pattern;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What the guests of images/lifecycle.toml measure, and what a dump of that run holds. */
class LifecycleImageTest {
  private static final String SECRET = "0x2000000000";

  @TempDir static Path folder;
  private static Cli run;
  private static Path dump;

  @BeforeAll
  static void runTheImage() {
    dump = folder.resolve("lifecycle.dump");
    run = Cli.capvm("run", Dumps.LIFECYCLE, "--dump", dump);
  }

  private static String scene(String name) {
    return run.out().split("== " + name + "\n", -1)[1].split("== ", -1)[0];
  }

  @Test
  void endsWellAndLeaksNothing() {
    assertThat(run.status()).isZero();
    assertThat(run.err()).isEqualTo("capvm: wrote " + dump + " at halt\n");
    assertThat(Capvm.of(Dumps.LIFECYCLE).run().stdout()).isEqualTo(run.out());
  }

  @Test
  void writeAfterForkCopiesOnePageWhoeverWrites() {
    assertThat(scene("fork"))
        .contains(
            "reading all 64 pages: 0 faults",
            "writing to one page: 1 fault",
            "62 pages were still shared",
            "64 private pages are unchanged, and shared memory holds 42");
  }

  @Test
  void forkedChildHasANewIdentityAndOnlyWhatCanBeCopied() {
    assertThat(scene("fork"))
        .contains("not inherited: badCap")
        .matches("(?s)parent: pid 3, GUID (\\w{8}).*answers for pid 4, GUID (?!\\1)\\w{8}.*");
  }

  @Test
  void execKeepsTheIdentityAndAFailedOneChangesNothing() {
    assertThat(scene("exec"))
        .matches(
            """
        before: (pid \\d+, GUID \\w{8}), 7 capabilities, marker 1
        exec of a missing file: invalidArgument
        intact: \\1, 7 capabilities, marker 1
        exec from a second thread: done
        after: \\1, 2 capabilities, marker 0
        """);
  }

  @Test
  void threadsHaveTheirOwnRingsAndLocalsAndCanPark() {
    assertThat(
            Pattern.compile("ring was at (\\w+), its thread-local count 1000")
                .matcher(scene("threads"))
                .results()
                .map(found -> found.group(1)))
        .hasSize(3)
        .doesNotHaveDuplicates();
    assertThat(scene("threads"))
        .endsWith(
            """
        the shared count is 3000, and this thread's own is 0
        park with a time-out: timedOut after 5 ms
        park on a word that differs: changed
        unpark found 1 thread, whose park said: woken
        a process with a parked thread exited with 5
        """);
  }

  @Test
  void stoppedProcessDoesNotRunAndAZombieHoldsNoMemory() {
    assertThat(scene("states"))
        .matches(
            """
        after fork: runnable
        after it began to sleep: blocked, (9|10) ticks in 10 ms
        after stop: stopped, 0 ticks in 10 ms
        after resume: blocked, (9|10) ticks in 10 ms
        after kill: zombie, 0 resident pages
        after wait: dead, status 137
        """);
  }

  @Test
  void subreaperAdoptsOrphansAndAChildCanDieWithItsParent() {
    assertThat(scene("tree"))
        .isEqualTo(
            """
        pid 10 is a subreaper
        pid 13 asked to die with its parent
        the subreaper learnt that orphan 13 ended with status 137
        pid 12 outlived its parent 11, and now has parent 10
        the subreaper learnt that orphan 12 ended with status 3
        """);
  }

  @Test
  void pidsWrapAndAnOldHandleNeverReachesTheNewOwner() {
    assertThat(scene("pids"))
        .matches(
            """
        pid 14 forks: 15 3 4 5 6 7 8 9 10 11 12 13 15
        after a kill through the old handle:
          old handle: pid 15, GUID (\\w{8}), dead
          new handle: pid 15, GUID (?!\\1)\\w{8}, blocked
        """);
  }

  @Test
  void areasSplitMergeAndNeverOverlap() {
    assertThat(scene("areas"))
        .contains("rw rw r- r- rw -- rw rw", "map 5 and 6: failed")
        .endsWith("rw rw rw rw rw rw rw rw\n");
    assertThat(columns(dump, "maps 5", "start", "end", "access"))
        .containsSequence(
            "0x10000000 0x10002000 rw-",
            "0x10002000 0x10004000 r--",
            "0x10004000 0x10005000 rw-",
            "0x10006000 0x10008000 rw-",
            "0x20000000 0x20008000 rw-");
  }

  @Test
  void accountingTellsKindsOfWorkApart() {
    assertThat(scene("accounting"))
        .containsPattern("touch 100 pages +\\d{1,3} +100 +100 +0 +[01]\n")
        .containsPattern("sleep 10 times +\\d{1,3} +0 +0 +10 +[01]\n")
        .containsPattern("spin +\\d{4,} +0 +0 +0 +[1-9]\\d*\n");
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
    assertThat(Dumps.inspect(dump, "maps 8").err()).contains("leftovers (pid 8) is a zombie");
    assertThat(Dumps.inspect(dump, "maps tour").err())
        .contains("tour (pid 2) is dead: exited with 0");
    assertThat(Dumps.inspect(dump, "maps leftovers").err())
        .contains("5 processes are named", "5, 6, 7, 8, 9");
  }
}
