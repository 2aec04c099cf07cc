package dev.capvm.tests.userland;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.api.Result;
import dev.capvm.tests.Cli;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Runs {@code userland/tests/document-client.c} against the document store of the patterns. */
class DocumentStoreTest {
  @TempDir private Path folder;
  private Path manifest;

  @BeforeEach
  void writeManifest() throws IOException {
    Files.copy(Cli.ROOT.resolve("userland/target/tests/document-client"), folder.resolve("client"));
    String text =
        """
        [[service]]
        name = "store"
        binary = "builtin:documents"
        exports = ["requests"]
        caps = { memory = "kernel:memory", requests = { endpoint = "Library" } }

        [[service]]
        name = "client"
        binary = "client"
        main = true
        [service.caps]
        console = "kernel:console"
        memory = "kernel:memory"
        manager = "kernel:manager"
        timer = "kernel:timer"
        library = "store.requests"
        """;
    manifest = Files.writeString(folder.resolve("system.toml"), text);
  }

  @ParameterizedTest(name = "{0}")
  @CsvSource(
      textBlock =
          """
          readonly,  unimplemented; reads "hello"
          copy,      reads "hello"
          deadline,  timed out; reads "hello"
          reopen,    reads "hello"; reads ""
          watch,     reads "again"
          wrongtype, invalidArgument; reads "hello"
          """)
  void aClientGetsItsAnswerAndTheStoreGoesOn(String path, String lines) {
    Result result = Capvm.of(manifest).args(path).run();
    assertThat(result.status()).as("%s", result).isZero();
    assertThat(result.stdout().lines()).containsExactly(lines.split("; "));
  }

  @Test
  void theObjectsViewListsEachLiveObjectWithItsServerAndHolders() {
    Path dump = folder.resolve("held.dump");
    Cli.capvm("run", manifest, "--dump", dump, "--", "hold");
    String view = Cli.capvm("inspect", dump, "objects").out();
    assertThat(view.replaceAll("0x\\w+", "ADDRESS").replaceAll(" +", " ").lines())
        .containsExactly(
            "OBJECT INTERFACE BADGE ENDPOINT OWNERS HOLDERS",
            "1 Doc ADDRESS 1 store (pid 2) client (pid 3)",
            "2 Doc ADDRESS 1 store (pid 2) client (pid 3)",
            "4 Watcher ADDRESS 2 client (pid 3) store (pid 2)");
  }
}
