package dev.capvm.tests.images;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.tests.Cli;
import java.nio.file.Path;
import java.util.regex.Pattern;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What the guests of images/lifecycle.toml measure. */
class LifecycleImageTest {
  private static final Path IMAGE = Cli.ROOT.resolve("images/lifecycle.toml");

  @TempDir static Path folder;
  private static Cli run;
  private static Path dump;

  @BeforeAll
  static void runTheImage() {
    dump = folder.resolve("lifecycle.dump");
    run = Cli.capvm("run", IMAGE, "--dump", dump);
  }

  private static String scene(String name) {
    return run.out().split("== " + name + "\n", -1)[1].split("== ", -1)[0];
  }

  @Test
  void endsWellAndLeaksNothing() {
    assertThat(run.status()).isZero();
    assertThat(run.err()).isEqualTo("capvm: wrote " + dump + " at halt\n");
    assertThat(Capvm.of(IMAGE).run().stdout()).isEqualTo(run.out());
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
  }

  @Test
  void accountingTellsKindsOfWorkApart() {
    assertThat(scene("accounting"))
        .containsPattern("touch 100 pages +\\d{1,3} +100 +100 +0 +[01]\n")
        .containsPattern("sleep 10 times +\\d{1,3} +0 +0 +10 +[01]\n")
        .containsPattern("spin +\\d{4,} +0 +0 +0 +[1-9]\\d*\n");
  }
}
