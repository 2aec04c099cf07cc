package dev.capvm.tests.images;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.api.Result;
import dev.capvm.tests.Cli;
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
