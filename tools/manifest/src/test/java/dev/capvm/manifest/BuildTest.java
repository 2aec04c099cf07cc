package dev.capvm.manifest;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.capvm.kernel.boot.BootImage;
import dev.capvm.schema.abi.Console;
import dev.capvm.schema.abi.Service;
import dev.capvm.schema.abi.ServiceCap;
import dev.capvm.schema.abi.SystemManifest;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.wire.Messages;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.capnproto.MessageBuilder;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class BuildTest {
  private static final String SIMPLE =
      """
      [system]
      memory = "64MiB"

      [[service]]
      name = "café"
      binary = "ok.elf"
      args = ['''two
      lines''']
      """;

  @TempDir Path folder;

  @Test
  void everyKeyReachesTheImageAsCapnpDecodesIt() throws Exception {
    Files.writeString(
        folder.resolve("shop.capnp"), "@0xd1f0a1b2c3d4e5f6; interface Shop @0x8000000000000001 {}");
    Files.writeString(
        folder.resolve("signer.pub"), // the first test vector of RFC 8032
        "capvm public key 1\ned25519 d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a\n");
    String decoded =
        decode(
            build(
                """
                version = 1
                [system]
                memory = "8 GiB"
                pid_max = 99
                schemas = ["shop.capnp"]
                approved_prefixes = ["/lib/"]
                [[key]]
                file = "signer.pub"
                type = "isolated"
                trust = 40000
                [init]
                binary = "ok.elf"
                args = ["-v"]
                caps = { out = "kernel:console" }
                [[service]]
                name = "client"
                binary = "ok.elf"
                caps = { z = { from = "shop.door", badge = 7, interface = "Shop", delegable = false }, a = "kernel:memory" }
                expect = "fault invalid-opcode"
                main = true
                [[service]]
                name = "shop"
                binary = "ok.elf"
                args = ["x", ""]
                env = { B = "1", A = "=" }
                caps = { door = { endpoint = "Shop", data_only = true } }
                exports = ["door"]
                restart = "on-failure"
                restart_budget = 2
                backoff = "1.5ms"
                expect = "exit -3"
                stack = "2M"
                mitigations = ["no_child_process", "wxp"]
                descriptor = [{ allow = ["wait", "kill"], type = "protected", trust = 10 }]
                cpu = { weight = 7, budget = "2ms" }
                [service.reserve]
                slots = 1
                memory = "1M"
                queued_messages = 2
                queued_bytes = 512
                outstanding_calls = 3
                descendants = 4
                [service.quota]
                kernel_memory = "8M"
                slots = 1
                memory = "2M"
                queued_messages = 3
                outstanding_calls = 4
                message_size = "1k"
                descendants = 6
                """));

    assertThat(decoded)
        .contains(
            "memoryBytes = 8589934592, pidMax = 99",
            "init = (name = \"init\", binary = \"/bin/ok.elf\", args = [\"init\", \"-v\"]",
            "caps = [(name = \"out\", interfaceId = "
                + Long.toUnsignedString(Console.ID)
                + ", kernel = console, ",
            "(name = \"z\", interfaceId = 9223372036854775809, imported = (service = \"shop\", export = \"door\", badge = 7), nonDelegable = true",
            "(slots = 4096, memoryBytes = 0, queuedMessages = 256, outstandingCalls = 1024, messageBytes = 262144, descendants = 64, ",
            "restart = never, restartBudget = 5, backoffNanoseconds = 10000000, expect = (fault = invalidOpcode), main = true, mitigations = []",
            "args = [\"shop\", \"x\", \"\"], environment = [\"B=1\", \"A==\"]",
            "interfaceId = 9223372036854775809, endpoint = void, nonDelegable = false, dataOnly = true)], exports = [\"door\"]",
            "(slots = 1, memoryBytes = 2097152, queuedMessages = 3, outstandingCalls = 4, messageBytes = 1024, descendants = 6, kernelBytes = 8388608)",
            "reservation = (slots = 1, memoryBytes = 1048576, queuedMessages = 2, queuedBytes = 512, outstandingCalls = 3, descendants = 5)",
            "cpu = (weight = 7, budgetNanoseconds = 2000000, periodNanoseconds = 10000000)",
            "stackBytes = 2097152, restart = onFailure, restartBudget = 2, backoffNanoseconds = 1500000, expect = (exit = -3)",
            "mitigations = [wxp, noChildProcess]",
            "(operations = [wait, kill], minimum = (type = protected, trust = 10))",
            "publicKey = \"\\327Z\\230\\001",
            "level = (type = isolated, trust = 40000)",
            "approvedPrefixes = [\"/lib/\"]");
  }

  @ParameterizedTest
  @CsvSource({
    "fault, ANY_FAULT",
    "killed, KILLED",
    "any, ANY",
    "exit 3, EXIT",
    "fault memory, FAULT"
  })
  void eachExpectationHasItsOwnForm(String text, Service.Expect.Which form) throws Exception {
    Service.Reader service =
        build(SIMPLE + "expect = '" + text + "'").manifest().getServices().get(0);
    assertThat(service.getExpect().which()).isEqualTo(form);
  }

  @Test
  void aSchemasAbsoluteImportIsLookedForInTheImportPaths() throws Exception {
    Path library = Files.createDirectories(folder.resolve("library/acme"));
    Files.writeString(library.resolve("base.capnp"), "@0xd1f0a1b2c3d4e5f7; interface Base {}");
    Files.writeString(
        folder.resolve("shop.capnp"),
        "@0xd1f0a1b2c3d4e5f6; interface Shop extends(import \"/acme/base.capnp\".Base) {}");
    String manifest = SIMPLE.replace("[system]", "[system]\nschemas = ['shop.capnp']");

    assertThatThrownBy(() -> build(manifest)).hasMessageContaining("/acme/base.capnp");
    String withPaths = manifest.replace("[system]", "[system]\nimport_paths = ['library']");
    assertThat(new Interfaces(build(withPaths).schemas()).declared()).isNotEmpty();
  }

  @Test
  void defaultInitHoldsEveryKernelObject() throws Exception {
    assertThat(build(SIMPLE).manifest().getInit().getCaps())
        .extracting(cap -> cap.getName().toString())
        .containsExactly(
            "console",
            "timer",
            "entropy",
            "spawner",
            "boot-package",
            "security-policy",
            "memory",
            "frames",
            "manager",
            "control",
            "job");
  }

  @Test
  void imageDependsOnContentsAlone() throws Exception {
    String text =
        "files = { '/data' = 'data' }\nsystem.schemas = ['a.capnp']\n" + service("a", "ok.elf");
    Path elsewhere = folder.resolve("autre dossier é");
    for (Path home : new Path[] {folder, elsewhere}) {
      Files.createDirectories(home.resolve("data/deep"));
      for (String name :
          home.equals(folder)
              ? new String[] {"a", "deep/b", "c"}
              : new String[] {"c", "deep/b", "a"}) {
        Files.writeString(home.resolve("data/" + name), name);
      }
      Files.writeString(
          home.resolve("a.capnp"),
          "@0xd1f0a1b2c3d4e5f6; interface A { get @0 () -> (m :import \"/capvm/memory.capnp\".MemoryObject); }");
    }
    Files.setLastModifiedTime(elsewhere.resolve("data/a"), FileTime.fromMillis(0));

    BootImage image = build(Fixtures.manifest(folder, text));

    assertThat(build(Fixtures.manifest(elsewhere, text)).bytes()).isEqualTo(image.bytes());
    assertThat(image.files().keySet())
        .containsExactly("/bin/init", "/bin/ok.elf", "/data/a", "/data/c", "/data/deep/b");
    assertThat(Schemas.parse(image.schemas()).requestedFiles())
        .extracting(file -> file.name())
        .containsExactly("a.capnp");
  }

  @ParameterizedTest
  @CsvSource({
    "UTF-8, true",
    "UTF-8, false",
    "UTF-16LE, true",
    "UTF-16BE, true",
    "UTF-16LE, false",
    "UTF-16BE, false",
    "UTF-32LE, true"
  })
  void encodingAndLineEndingsDoNotMatter(String charset, boolean mark) throws Exception {
    byte[] clean = build(SIMPLE).bytes();
    String saved = (mark ? "\ufeff" : "") + SIMPLE.replace("\n", "\r\n");
    Path file = Files.writeString(folder.resolve("system.toml"), saved, Charset.forName(charset));
    assertThat(build(file).bytes()).isEqualTo(clean);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "'64M'",
        "'64 MiB'",
        "'64mb'",
        "' 64\u00a0MB '",
        "'65536k'",
        "'0.0625G'",
        "'67108864'",
        "67_108_864"
      })
  void everySpellingOfASizeIsBinary(String size) throws Exception {
    assertThat(build(SIMPLE.replace("\"64MiB\"", size)).manifest().getMemoryBytes())
        .isEqualTo(build(SIMPLE).manifest().getMemoryBytes())
        .isBetween(64L << 20, 68L << 20);
  }

  @Test
  void binariesShareAPathOnlyIfTheyAreTheSame() throws Exception {
    byte[] program = Files.readAllBytes(Fixtures.PROBE);
    Files.write(
        Files.createDirectory(folder.resolve("other")).resolve("ok.elf"),
        Arrays.copyOf(program, program.length + 1));
    BootImage image =
        build(
            "files = { '/opt' = 'other', '/note' = 'system.toml', '/sbin/init' = 'builtin:init' }\n"
                + service("a", "ok.elf")
                + service("b", "other/ok.elf")
                + service("c", "./ok.elf")
                + service("d", "/opt/ok.elf")
                + service("e", "/sbin/init"));

    assertThat(image.manifest().getServices())
        .extracting(service -> service.getBinary().toString())
        .containsExactly(
            "/bin/ok.elf", "/bin/ok.elf-2", "/bin/ok.elf", "/opt/ok.elf", "/sbin/init");
    assertThat(image.files().get("/bin/ok.elf-2").bytes()).hasSize(program.length + 1);
  }

  @Test
  void passedOnImportKeepsItsOriginAndBadgeHoweverLongTheChain() throws Exception {
    StringBuilder text = new StringBuilder(service("last", "ok.elf") + "caps.e = 's0.e'\n");
    IntStream.range(0, 3000)
        .forEach(
            i ->
                text.append(
                    service("s" + i, "ok.elf")
                        + "caps.e = 's"
                        + (i + 1)
                        + ".e'\nexports = ['e']\n"));
    text.append(
        service("s3000", "ok.elf") + "caps.e = { from = 'owner.e', badge = 9 }\nexports = ['e']\n");
    text.append(service("owner", "ok.elf") + "caps.e = 'endpoint'\nexports = ['e']\n");

    ServiceCap.Reader cap = build(text.toString()).manifest().getServices().get(0).getCaps().get(0);

    assertThat(cap.getImported().getService().toString()).isEqualTo("owner");
    assertThat(cap.getImported().getBadge()).isEqualTo(9);
  }

  private static String service(String name, String binary) {
    return "[[service]]\nname = '" + name + "'\nbinary = '" + binary + "'\n";
  }

  private BootImage build(String text) throws Exception {
    return build(Fixtures.manifest(folder, text));
  }

  private static BootImage build(Path manifest) throws Exception {
    return Targets.load(manifest, List.of(), warning -> {});
  }

  private String decode(BootImage image) throws IOException {
    MessageBuilder message = new MessageBuilder();
    message.setRoot(SystemManifest.factory, image.manifest());
    Path framed = Files.write(folder.resolve("manifest.bin"), Messages.toBytes(message));
    Path schema = Fixtures.ROOT.resolve("schema/capnp/boot.capnp");
    Process capnp =
        new ProcessBuilder("capnp", "decode", "--short", schema.toString(), "SystemManifest")
            .redirectInput(framed.toFile())
            .start();
    return new String(capnp.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
  }
}
