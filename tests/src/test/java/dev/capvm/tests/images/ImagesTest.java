package dev.capvm.tests.images;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.api.Result;
import dev.capvm.tests.Cli;
import java.util.Comparator;
import org.junit.jupiter.api.Test;

class ImagesTest {
  @Test
  void theDefaultImageTellsItsStory() {
    Result result = Capvm.of(Cli.ROOT.resolve("images/system.toml")).run();
    assertThat(result.stdout())
        .isEqualTo(
            """
            alice:   I hold the store, and put a motto in it
            store:   badge 1 wrote "motto"
            mallory: I was not given the store, and there is nowhere to look it up
            mallory: guessing its id gives badCap
            mallory: calling my timer as if it were the store gives wrongInterface
            bob:     I hold it too, and read the motto: least authority
            bob:     changing it gives failed: "motto" belongs to badge 1
            store:   badge 2 wrote "lunch"
            store:   my last client is gone, so I am done
            """);
    assertThat(result.stderr()).isEmpty();
    assertThat(result.status()).isZero();
  }

  @Test
  void aServerSurvivesARevokedBuffer() {
    Result result = Capvm.of(Cli.ROOT.resolve("images/revoked-buffer.toml")).run();
    assertThat(result.stdout())
        .isEqualTo(
            """
            counter: a buffer went away while I was reading it
            lender:  revoking half-way gives failed: the buffer was revoked
            lender:  the same server then counts 3 lines
            """);
    assertThat(result.stderr()).isEmpty();
    assertThat(result.status()).isZero();
  }

  @Test
  void aClientMeetsItsDeadlinesBesideNeighboursThatTakeAllTheyCan() {
    Result result = Capvm.of(Cli.ROOT.resolve("images/neighbours.toml")).recordCalls(false).run();
    assertThat(result.stdout())
        .contains(
            "MiB, until the machine's limit on memory is reached",
            "thread-bomb: started 64 threads, until the quota on descendants is reached",
            "spawn-bomb: forked 64 times, until the quota on descendants is reached",
            "calls at once, until the quota on queued messages is reached",
            "client: met 12 of 12 deadlines");
    assertThat(result.status()).isZero();
  }

  @Test
  void everyPatternTellsItsStory() {
    Result result = Capvm.of(Cli.ROOT.resolve("images/objects.toml")).run();
    // The patterns run side by side, so only each one's own lines have an order.
    assertThat(result.stdout().lines().sorted(Comparator.comparing(line -> line.split(":", 2)[0])))
        .containsExactly(
            "caretaker: Bob reads \"dear diary\"",
            "caretaker: Bob cannot read: Alice has taken it back",
            "deputy: given a name, it leaves the bill at \"nothing to pay\"",
            "deputy: given a capability, it leaves the bill at \"Mallory owes 1 coin\"",
            "facets: the display shows 2",
            "facets: passing through the display: wrongInterface",
            "membrane: Bob reads \"two steps from the library\"",
            "membrane: Bob cannot read: the membrane is revoked",
            "mint: Alice has 70 and Bob has 30",
            "mint: paying from a home-made purse: that is no purse of this mint",
            "observer: news now says \"extra, extra\"",
            "observer: the store has let go of the watcher of news",
            "pipelining: open, write, readOnly and read at once give \"sent ahead\"",
            "pipelining: the copy says \"sent ahead\"",
            "pipelining: a call that is never answered: timedOut",
            "powerbox: the editor wants to show a document: the user picks the letter",
            "powerbox: the editor reads \"Dear Bob\"; writing: unimplemented",
            "powerbox: the editor wants to change the settings: the user declines",
            "queue: 1000 items add up to 500500",
            "sealer: its own unsealer finds \"attack at dawn\"",
            "sealer: another says \"this is not my brand of box\"");
    assertThat(result.stderr()).isEmpty();
    assertThat(result.status()).isZero();
  }

  @Test
  void aTraceNamesObjectsAndWhatLedToEachCall() {
    String image = Cli.ROOT.resolve("images/objects.toml").toString();
    String trace = Cli.capvm("run", image, "--trace", "-").err();
    assertThat(trace)
        .containsPattern("documents\\S+  makes object \\d+ \\(Doc\\)")
        .containsPattern("documents\\S+  loses the last holder of object \\d+ \\(Doc\\)")
        .containsPattern("Doc.write\\(text = \"sent ahead\"\\) after line \\d+")
        .containsPattern("Doc.watch.* \\[0: object \\d+ \\(Watcher\\) badge 0x\\w+\\]")
        .containsPattern(
            "(?ms)^ *(\\d+) [^\n]*Doc.write\\(text = \"extra.*Watcher.changed[^\n]* for line \\1 ");
  }

  @Test
  void aClientOutlivesItsServersCrash() {
    Result result = Capvm.of(Cli.ROOT.resolve("images/supervision.toml")).run();
    assertThat(result.stdout())
        .isEqualTo(
            """
            divider: ready
            pupil:   84 / 2 = 42
            pupil:   1 / 0 gives disconnected
            divider: ready
            pupil:   21 / 3 = 7
            """);
    assertThat(result.stderr())
        .endsWith("init: divider ended with \"fault arithmetic\"; restart 1 of 3 in 10 ms\n");
    assertThat(result.status()).isZero();
  }
}
