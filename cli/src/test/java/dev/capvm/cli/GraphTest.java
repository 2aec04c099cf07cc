package dev.capvm.cli;

import static dev.capvm.cli.Cli.capvm;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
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
  void pictureShowsEveryHolding() throws IOException {
    assertThat(graph(SYSTEM, "--format", "mermaid").out())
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
  void authorityCrossesAnEndpointBothWays() throws IOException {
    assertThat(graph(SYSTEM, "--reach", "kernel:timer", "bob"))
        .isEqualTo(
            new Cli(
                0,
                """
                yes: authority can flow from "kernel:timer" to "bob"
                  kernel:timer -> alice, held as timer
                  alice -> store, in a CALL on store.requests
                  store -> bob, in a RETURN on store.requests
                """,
                ""));
  }

  @Test
  void neitherAKernelObjectNorInitJoinsTwoServices() throws IOException {
    assertThat(graph(SYSTEM, "--reach", "bob", "eve"))
        .isEqualTo(new Cli(1, "no: authority cannot flow from \"bob\" to \"eve\"\n", ""));
    assertThat(graph(SYSTEM, "--reach", "init", "eve").status()).isZero();
  }

  @Test
  void misspeltEndIsAnErrorAndNotANo() throws IOException {
    Cli reach = graph(SYSTEM, "--reach", "alcie", "bob");
    assertThat(reach.status()).isEqualTo(125);
    assertThat(reach.err()).contains("did you mean \"alice\"?");
  }

  @Test
  void hostileNameStaysTextThroughGraphviz() throws Exception {
    Path svg = folder.resolve("picture.svg");
    assertThat(
            graph(
                    SYSTEM.replace("\"eve\"", "'" + HOSTILE + "'").replace("bob", "\\u001b[2J"),
                    "-o",
                    svg)
                .status())
        .isZero();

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
  void hostileNameStaysTextInMermaid() throws IOException {
    assertThat(graph(SYSTEM.replace("\"eve\"", "'" + HOSTILE + "'"), "--format", "mermaid").out())
        .contains("n6[\"#34;#93;#59;x#60;b#62;#38;lt#59;#92;N#96;#37;#37;#123;é#125;#124;\"]");
  }

  private Cli graph(String manifest, Object... options) throws IOException {
    Object[] args = new Object[options.length + 2];
    args[0] = "graph";
    args[1] = Cli.manifest(folder, manifest);
    System.arraycopy(options, 0, args, 2, options.length);
    return capvm(args);
  }
}
