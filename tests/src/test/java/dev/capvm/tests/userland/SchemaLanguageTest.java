package dev.capvm.tests.userland;

import static dev.capvm.tests.Cli.capvm;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.tests.Cli;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Builds and boots a user's project that has inheritance, generics and a stream. */
class SchemaLanguageTest {
  @TempDir private static Path folder;

  @BeforeAll
  static void build() throws Exception {
    Projects.build("schema-language", folder);
  }

  @Test
  void aCapabilityServesItsAncestorsAndNoStrangerAndAStreamKeepsToItsWindow() {
    Cli run = capvm("run", folder.resolve("system.toml"));
    assertThat(run.err()).isEmpty();
    assertThat(run.out().lines())
        .containsExactly(
            "last: line 100",
            "name: sink",
            "3 sent, failed: a bad line",
            "stranger: wrongInterface");
  }

  @Test
  void aTraceOfAnInterfaceHasItsInheritedMethodsDecoded() {
    Cli run =
        capvm("run", folder.resolve("system.toml"), "--trace", "-", "--trace-interface", "Log");
    assertThat(run.out() + run.err())
        .contains("Sink.write(line = \"line 1\")", "Source.last", "item = \"line 100\"", "all = [<")
        .doesNotContain("Console.");
  }

  @Test
  void anImportCannotClaimADescendantOfWhatIsExported() throws Exception {
    String manifest =
        Files.readString(folder.resolve("system.toml"))
            .replace("endpoint = \"Log\"", "endpoint = \"Sink\"")
            .replace("\"Named\"", "\"Log\"");
    assertThat(capvm("run", Files.writeString(folder.resolve("wrong.toml"), manifest)).err())
        .contains("as Log, but it is Sink");
  }
}
