package dev.capvm.manifest.graph;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.manifest.Manifest;
import dev.capvm.manifest.ManifestReader;
import dev.capvm.manifest.graph.RuleProofs.Status;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RuleProofsTest {
  /** Ann and eve share a store. Bob uses a bank, and nothing joins the loner to anybody. */
  private static final String SYSTEM =
      service("store", "requests = { endpoint = 'Store' }, private = 'endpoint'", "requests")
          + service("ann", "store = { from = 'store.requests', badge = 1 }, s = 'kernel:spawner'")
          + service("eve", "store = { from = 'store.requests', badge = 2 }")
          + service("bank", "requests = { endpoint = 'Bank' }, timer = 'kernel:timer'", "requests")
          + service("bob", "bank = 'bank.requests'")
          + service("loner", "console = 'kernel:console'");

  @TempDir Path folder;

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      value = {
        "eve | never_holds = 'bank.requests' | PROVED",
        "eve | never_holds = 'kernel:timer' | PROVED",
        "eve | never_holds = 'kernel:console' | PROVED",
        "eve | never_holds = 'kernel:spawner' | OPEN",
        "eve | never_holds = 'store.private' | OPEN",
        "eve | never_holds = 'ann.store' | OPEN",
        "eve | never_holds = 'store.requests'; badge = 3 | OPEN",
        "eve | never_holds = 'store.requests'; badge = 2 | BROKEN",
        "eve | never_holds = 'Store' | BROKEN",
        "store | never_holds = 'store.requests'; badge = 3 | BROKEN",
        "eve | never_holds = 'kernel:memory' | OPEN",
        "bob | never_holds = 'kernel:memory' | PROVED",
        "eve | never_holds = 'Bank' | OPEN",
        "loner | never_holds = 'Bank' | PROVED",
        "eve | never_calls = 'Bank.add'; on = 'bank.requests' | PROVED",
        "eve | never_calls = 'Bank.add' | OPEN",
        "bob | never_calls = 'Timer.now'; on = 'kernel:timer' | OPEN",
        "eve | never_calls = 'Timer.now'; on = 'kernel:timer' | PROVED",
        "eve | never_calls = 'VirtualMemory.map'; on = 'kernel:memory' | OPEN",
        "eve | never_calls = 'Store.put'; on = 'store.requests'; badge = 1 | OPEN",
        "loner | never_calls = 'Console.write' | OPEN",
        "loner | never_calls = 'Bank.add' | PROVED"
      })
  void ruleIsProvedOnlyIfNoProgramCouldBreakIt(String service, String rule, Status status)
      throws Exception {
    assertThat(judge(SYSTEM, service, rule).status()).isEqualTo(status);
  }

  @Test
  void capabilityThatCannotBePassedOnStaysWithItsHolder() throws Exception {
    String kept = "{ from = 'kernel:spawner', delegable = false }";
    String rule = "never_holds = 'kernel:spawner'";

    assertThat(judge(SYSTEM.replace("'kernel:spawner'", kept), "eve", rule).status())
        .isEqualTo(Status.PROVED);
    assertThat(
            judge(SYSTEM.replace("'kernel:spawner'", kept + ", t = 'kernel:spawner'"), "eve", rule)
                .status())
        .isEqualTo(Status.OPEN);
  }

  @Test
  void dataOnlyEndpointStopsCapabilitiesButNotRequests() throws Exception {
    String system = SYSTEM.replace("endpoint = 'Store'", "endpoint = 'Store', data_only = true");

    assertThat(judge(system, "eve", "never_holds = 'store.private'").status())
        .isEqualTo(Status.PROVED);
    assertThat(judge(system, "eve", "never_calls = 'Store.put'; on = 'store.private'").status())
        .isEqualTo(Status.OPEN);
  }

  @Test
  void openRuleShowsARoute() throws Exception {
    assertThat(judge(SYSTEM, "eve", "never_holds = 'kernel:spawner'").reasons())
        .containsExactly(
            "ann starts with it, as \"s\"",
            "ann can pass it to store in a CALL on store.requests",
            "store can pass it to eve in a RETURN on store.requests");
  }

  @Test
  void nothingIsProvedUnderAnotherInit() throws Exception {
    String system = "[init]\nbinary = 'builtin:hello'\n" + SYSTEM;

    assertThat(judge(system, "loner", "never_holds = 'kernel:timer'").status())
        .isEqualTo(Status.OPEN);
  }

  private RuleProofs.Verdict judge(String system, String service, String rule) throws Exception {
    String text = system + "[[rule]]\nservice = '" + service + "'\n" + rule.replace("; ", "\n");
    Manifest manifest =
        ManifestReader.read(Files.writeString(folder.resolve("system.toml"), text), warning -> {});
    return new RuleProofs(manifest).judge(manifest.rules().get(0));
  }

  private static String service(String name, String caps, String... exports) {
    return "[[service]]\nname = '%s'\nbinary = 'builtin:hello'\ncaps = { %s }\nexports = [%s]\n"
        .formatted(name, caps, exports.length == 0 ? "" : "'" + exports[0] + "'");
  }
}
