package dev.capvm.cli;

import static dev.capvm.cli.Cli.capvm;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class InputProtectionTest {
  @TempDir Path folder;
  private Path manifest = Path.of("");

  @BeforeEach
  void writeASystemWithEveryKindOfInput() throws IOException {
    manifest =
        Cli.manifest(
            folder,
            """
            [system]
            schemas = ["a.capnp"]
            [files]
            "/data" = "data"
            [[key]]
            file = "vendor.pub"
            type = "protected"
            trust = 10
            [[service]]
            name = "probe"
            binary = "ok.elf"
            args = ["args"]
            main = true
            caps = { console = "kernel:console" }
            """);
    Files.writeString(Files.createDirectory(at("data")).resolve("note"), "packaged");
    Files.writeString(
        at("a.capnp"),
        "@0xd1a0c3b2e4f50617; using B = import \"b.capnp\"; struct A { b @0 :B.B; }");
    Files.writeString(
        at("b.capnp"), "@0xd1a0c3b2e4f50618; struct B { t @0 :Text = embed \"embedded\"; }");
    Files.writeString(at("embedded"), "text");
    assertThat(capvm("keygen", at("vendor")).status()).isZero();
  }

  @ParameterizedTest
  @CsvSource({
    "build, -o",
    "graph, -o",
    "run, --record",
    "run, --trace",
    "run, --dump",
    "explore, --junit"
  })
  void noOutputReplacesAFileThatAManifestLeadsTo(String command, String option) throws IOException {
    Files.createSymbolicLink(at("soft"), at("ok.elf"));
    Files.createLink(at("hard"), at("ok.elf"));
    for (String name :
        List.of(
            "system.toml",
            "ok.elf",
            "soft",
            "hard",
            "data/note",
            "vendor.pub",
            "a.capnp",
            "b.capnp",
            "embedded")) {
      assertProtected(at(name), command, manifest, option, at(name));
    }
  }

  @Test
  void theDebuggerDumpsOverNeitherABinaryNorItsScriptButOverItsOwnDump() throws IOException {
    Path script = at("script");
    for (Path input : List.of(at("ok.elf"), script)) {
      Files.writeString(script, "dump " + input + "\n");
      assertProtected(input, "debug", manifest, "--script", script);
    }
    Files.writeString(script, ("dump " + at("out") + "\n").repeat(2));
    assertThat(capvm("debug", manifest, "--script", script).status()).isZero();
  }

  @Test
  void aHeaderNeverReplacesAnImportedSchema() throws IOException {
    Files.createSymbolicLink(at("a.capnp.h"), at("b.capnp"));
    assertProtected(at("b.capnp"), "schema", at("a.capnp"));
  }

  @Test
  void signChangesItsBinaryOnlyWhenAskedAndNeverItsKey() throws IOException {
    Path key = at("vendor.key");
    Path link = Files.createSymbolicLink(at("soft"), at("ok.elf"));
    assertProtected(key, "sign", at("ok.elf"), "--key", key, "-o", key);
    assertProtected(key, "sign", key, "--key", key, "-o", key);
    assertProtected(link, "sign", at("ok.elf"), "--key", key, "-o", link);
    assertThat(capvm("sign", at("ok.elf"), "--key", key).status()).isZero();
    assertThat(capvm("sign", at("ok.elf"), "--key", key, "-o", at("ok.elf")).status()).isZero();
  }

  @Test
  void twoOutputsNeverShareAFileThroughALinkedFolder() throws IOException {
    Path link = Files.createSymbolicLink(at("here"), folder);
    Cli run = capvm("run", manifest, "--record", at("out"), "--dump", link.resolve("out"));
    assertThat(run.err()).contains("is named twice");
    assertThat(at("out")).doesNotExist();
  }

  @Test
  void theCompilerNeverReplacesAHardLinkToItsSource() throws IOException, InterruptedException {
    Path source = Files.writeString(at("main.c"), "int main(void) { return 0; }\n");
    Path link = Files.createLink(at("main.s"), source);
    String cc = Cli.ROOT.resolve("userland/target/sdk/bin/cc").toString();
    Process run = new ProcessBuilder(cc, "-S", source.toString(), "-o", link.toString()).start();
    assertThat(run.errorReader().readLine()).contains("is also an input");
    assertThat(run.waitFor()).isEqualTo(125);
    assertThat(source).content().startsWith("int main");
  }

  private static void assertProtected(Path input, Object... command) throws IOException {
    byte[] before = Files.readAllBytes(input);
    Cli result = capvm(command);
    assertThat(result.err()).as("%s", input).contains("is also an input");
    assertThat(result.status()).isEqualTo(125);
    assertThat(input).hasBinaryContent(before);
  }

  private Path at(String name) {
    return folder.resolve(name);
  }
}
