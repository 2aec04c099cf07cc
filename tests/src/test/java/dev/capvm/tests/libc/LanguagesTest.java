package dev.capvm.tests.libc;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.api.Result;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The example in userland/languages, built as docs/sdk.md says, by Debian's g++ and rustc. */
class LanguagesTest {
  @TempDir static Path folder;

  @BeforeAll
  static void build() throws Exception {
    Path userland = Host.ROOT.resolve("userland");
    for (String name : List.of("Makefile", "mint.cpp", "client.rs", "system.toml")) {
      Files.copy(userland.resolve("languages").resolve(name), folder.resolve(name));
    }
    Files.copy(userland.resolve("schema/patterns.capnp"), folder.resolve("patterns.capnp"));
    ProcessBuilder make =
        Host.command(
            folder, "make", "CAPVM=" + Host.ROOT.resolve("bin/capvm"), "RUSTC=/usr/bin/rustc");
    make.environment().remove("MAKEFLAGS");
    Host.Outcome built = Host.run(make, new byte[0]);
    assertThat(built.err()).isEmpty();
    assertThat(built.status()).isZero();
  }

  @Test
  void aRustClientUsesTheObjectsOfACppServer() {
    Result result = Capvm.of(folder.resolve("system.toml")).run();

    assertThat(result.stderr()).isEmpty();
    assertThat(result.status()).isZero();
    assertThat(result.stdout().lines())
        .containsSubsequence(
            "client: Alice has 70 and Bob has 30", "client: Bob cannot pay 500: it holds only 30")
        .contains("mint: a purse with 70 is gone", "mint: a purse with 30 is gone");
  }

  @Test
  void onTheHostSuchAProgramSaysHowToRunIt() throws Exception {
    for (String program : List.of("build/mint", "build/client")) {
      Host.Outcome outcome = Host.run(folder, folder.resolve(program));

      assertThat(outcome.status()).isEqualTo(126);
      assertThat(outcome.err()).contains("capvm run");
    }
  }
}
