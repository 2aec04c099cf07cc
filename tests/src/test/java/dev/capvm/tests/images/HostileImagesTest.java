package dev.capvm.tests.images;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.api.Event;
import dev.capvm.api.Result;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Boots images/spawn.toml and images/hardened.toml. The API also fails a run that leaks. */
class HostileImagesTest {
  private static final Path ROOT = Path.of(System.getProperty("capvm.root"));
  private static final String SPAWN = "images/spawn.toml";
  private static final String HARDENED = "images/hardened.toml";

  @TempDir Path folder;

  @Test
  void everyHostileCaseGetsTheRefusalThatItExpects() {
    Result result = run(ROOT.resolve(SPAWN), 0);

    assertThat(lines(result, "FAIL")).isEmpty();
    assertThat(result.status()).as(result.toString()).isZero();
    List<String> passed = lines(result, "pass");
    assertThat(passed).hasSizeGreaterThan(400);
    assertThat(result.stdout())
        .contains("badge 1 wrote \"motto\"", "23000 primes below 262144")
        .endsWith("\n" + passed.size() + " passed, 0 failed\n");
    assertThat(result.events(Event.Spawn.class).stream().filter(child -> child.parentPid() == 1))
        .as("a process for each case")
        .hasSizeGreaterThan(passed.size());
  }

  @Test
  void failedCaseFailsTheRunAndTheRestGoOn() throws IOException {
    String someCases = "args = [\"signature_decides_type_and_trust\", \"forged_return\"]";
    Path otherTrust =
        edit(SPAWN, text -> text.replaceFirst("# args.*", someCases).replace("= 20", "= 21"));

    Result result = run(otherTrust, 0);

    assertThat(lines(result, "FAIL")).singleElement().asString().contains("protected/21");
    assertThat(result.stdout()).endsWith("\n1 passed, 1 failed\n");
    assertThat(result.status()).isEqualTo(1);
  }

  @Test
  void eachProtectionStopsItsGuest() {
    Result result = run(ROOT.resolve(HARDENED), 1);

    assertThat(result.status()).as(result.toString()).isZero();
    assertThat(result.stdout())
        .contains(
            "honest: /lib/approved/high gives 0x11e60398",
            "lsv: refused: lsv: /lib/approved/altered has no valid signature",
            "tlp: refused: tlp: /lib/approved-not/low is not under an approved prefix",
            "wxp: refused: wxp:",
            "pie: refused: pie:",
            "no_child_process: refused: no_child_process:")
        .doesNotContain("got away")
        .endsWith(" passed, 0 failed\n");
  }

  @Test
  void withoutProtectionEveryGuestGetsAwayWithIt() throws IOException {
    Path soft =
        edit(
            HARDENED,
            text ->
                withoutTheCases(text)
                    .replaceAll("mitigations = .*", "")
                    .replace("/bin/host-low", "/bin/host"));

    Result result = run(soft, 0);

    assertThat(result.status()).isEqualTo(1);
    assertThat(result.stdout())
        .contains(
            "lsv: /lib/approved/altered gives 0x11e60398",
            "tlp: /lib/approved/../approved-not/low gives 0x11e60398",
            "wxp: got away with it",
            "Hello",
            "no_child_process: got away with it",
            "cfib: got away with it",
            "cfif: got away with it")
        .doesNotContain("refused");
  }

  @Test
  void pieAddressFollowsFromTheSeed() throws IOException {
    Path image = edit(HARDENED, HostileImagesTest::withoutTheCases);
    String where = "honest: my own code is at";

    List<String> first = lines(run(image, 1), where);

    assertThat(first).hasSize(1).isEqualTo(lines(run(image, 1), where));
    assertThat(lines(run(image, 2), where)).hasSize(1).isNotEqualTo(first);
  }

  /** The cases are the last service of the hardened image. */
  private static String withoutTheCases(String manifest) {
    return manifest.substring(0, manifest.lastIndexOf("[[service]]"));
  }

  private Path edit(String image, UnaryOperator<String> change) throws IOException {
    String manifest = change.apply(Files.readString(ROOT.resolve(image)));
    return Files.writeString(
        folder.resolve("edited.toml"),
        manifest.replace("../userland", ROOT.resolve("userland").toAbsolutePath().toString()));
  }

  private static Result run(Path image, long seed) {
    return Capvm.of(image).seed(seed).recordCalls(false).timeout(Duration.ofMinutes(3)).run();
  }

  private static List<String> lines(Result result, String prefix) {
    return result.stdout().lines().filter(line -> line.startsWith(prefix)).toList();
  }
}
