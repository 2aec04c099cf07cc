package dev.capvm.manifest.graph;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.capvm.common.file.RefusedException;
import dev.capvm.common.graph.GraphFormat;
import dev.capvm.manifest.Fixtures;
import dev.capvm.manifest.Manifest;
import dev.capvm.manifest.ManifestReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import javax.xml.parsers.DocumentBuilderFactory;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.w3c.dom.NodeList;

class GraphTest {
  private static final String SYSTEM =
      """
      [[service]]
      name = "store"
      binary = "ok.elf"
      caps = { requests = { endpoint = "Store" }, memory = "kernel:memory" }
      exports = ["requests"]
      [[service]]
      name = "alice"
      binary = "ok.elf"
      caps = { db = { from = "store.requests", badge = 1 }, timer = "kernel:timer" }
      [[service]]
      name = "bob"
      binary = "ok.elf"
      caps = { db = "store.requests", console = "kernel:console" }
      [[service]]
      name = "eve"
      binary = "ok.elf"
      caps = { out = "kernel:console" }
      """;
  private static final String HOSTILE = "\"];x<b>&lt;\\N`%%{é}|";

  @TempDir Path folder;

  @Test
  void pictureShowsEveryHolding() throws Exception {
    assertThat(draw(SYSTEM, GraphFormat.MERMAID))
        .isEqualTo(
            """
            flowchart LR
              n0["store<br>own memory"]
              n1(["store.requests<br>Store"])
              n2["alice"]
              n3{{"kernel#58;timer"}}
              n4["bob"]
              n5{{"kernel#58;console"}}
              n6["eve"]
              n1 -->|"served by"| n0
              n2 -->|"db, badge 1"| n1
              n2 -.-> n3
              n4 -->|"db"| n1
              n4 -.-> n5
              n6 -.->|"out"| n5
            """);
  }

  @Test
  void authorityCrossesAnEndpointBothWays() throws Exception {
    assertThat(new Reach(read(SYSTEM)).path("kernel:timer", "bob").orElseThrow())
        .containsExactly(
            new Reach.Step("kernel:timer", "alice", "held as timer"),
            new Reach.Step("alice", "store", "in a CALL on store.requests"),
            new Reach.Step("store", "bob", "in a RETURN on store.requests"));
  }

  @Test
  void neitherAKernelObjectNorInitJoinsTwoServices() throws Exception {
    Reach reach = new Reach(read(SYSTEM));
    assertThat(reach.path("bob", "eve")).isEmpty();
    assertThat(reach.path("init", "eve")).isPresent();
  }

  @Test
  void misspeltEndIsAnErrorAndNotANo() throws Exception {
    Reach reach = new Reach(read(SYSTEM));
    assertThatThrownBy(() -> reach.path("alcie", "bob"))
        .isInstanceOf(RefusedException.class)
        .hasMessageContaining("did you mean \"alice\"?");
  }

  @Test
  void hostileNameStaysTextThroughGraphviz() throws Exception {
    Path svg = folder.resolve("picture.svg");
    Files.writeString(
        svg,
        draw(
            SYSTEM.replace("\"eve\"", "'" + HOSTILE + "'").replace("bob", "\\u001b[2J"),
            GraphFormat.SVG));

    DocumentBuilderFactory xml = DocumentBuilderFactory.newInstance();
    xml.setFeature("http://apache.org/xml/features/nonvalidating/load-external-dtd", false);
    NodeList texts = xml.newDocumentBuilder().parse(svg.toFile()).getElementsByTagName("text");
    List<String> labels =
        IntStream.range(0, texts.getLength())
            .mapToObj(i -> texts.item(i).getTextContent())
            .toList();
    assertThat(labels).contains(HOSTILE, "\\u001b[2J", "db, badge 1");
  }

  @Test
  void hostileNameStaysTextInMermaid() throws Exception {
    assertThat(draw(SYSTEM.replace("\"eve\"", "'" + HOSTILE + "'"), GraphFormat.MERMAID))
        .contains("n6[\"#34;#93;#59;x#60;b#62;#38;lt#59;#92;N#96;#37;#37;#123;é#125;#124;\"]");
  }

  @Test
  void aDataOnlyEndpointJoinsNobody() throws Exception {
    Reach reach = new Reach(read(SYSTEM.replace("\"Store\" }", "\"Store\", data_only = true }")));
    assertThat(reach.path("alice", "bob")).isEmpty();
    assertThat(reach.path("kernel:timer", "store")).isEmpty();
    assertThat(reach.path("store.requests", "bob")).isPresent();
  }

  @Test
  void aNonDelegableCapabilityReachesItsHolderAndNoFurther() throws Exception {
    String pinned = "{ from = \"kernel:timer\", delegable = false }";
    Reach reach = new Reach(read(SYSTEM.replace("\"kernel:timer\"", pinned)));
    assertThat(new Reach(read(SYSTEM)).path("kernel:timer", "bob")).isPresent();
    assertThat(reach.path("kernel:timer", "alice")).isPresent();
    assertThat(reach.path("kernel:timer", "bob")).isEmpty();
  }

  @Test
  void aServiceWithNothingDelegableGivesNothingAndCanStillReceive() throws Exception {
    String text =
        SYSTEM
            .replace("badge = 1 }", "delegable = false }")
            .replace("\"kernel:timer\"", "{ job = \"eve\", delegable = false }");
    Reach reach = new Reach(read(text));
    assertThat(reach.path("alice", "store")).isEmpty();
    assertThat(reach.path("bob", "alice")).isPresent();
    assertThat(reach.path("job:eve", "alice")).isPresent();
    assertThat(reach.path("job:eve", "store")).isEmpty();
  }

  private Manifest read(String text) throws Exception {
    return ManifestReader.read(Fixtures.manifest(folder, text), warning -> {});
  }

  private String draw(String text, GraphFormat format) throws Exception {
    return new String(format.draw(new AuthorityGraph(read(text))), UTF_8);
  }
}
