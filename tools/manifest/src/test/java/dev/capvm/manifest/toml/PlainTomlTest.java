package dev.capvm.manifest.toml;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.common.file.RefusedException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The library is the judge: the plain reader may give up, but never disagree. */
class PlainTomlTest {
  private static final Path IMAGES = Path.of(System.getProperty("capvm.root"), "images");

  private static final String SAMPLE =
      """
      top = 1_000 # a comment
      [system]
      "/a b" = 'c'
        flag = true
      [[service]]
      list = [ # here too
        "x", [0, 12],
        { a = false, b = {} },
      ]
      [service.caps]
      [[service]]
      [[service.more]]
      [service.more.caps]
      """;

  @Test
  void theDefaultImageNeedsNoLibrary() throws IOException {
    assertThat(PlainToml.parse(Files.readString(IMAGES.resolve("system.toml")))).isNotNull();
  }

  @Test
  void everyExampleReadsAsTheLibraryReadsIt() throws IOException, RefusedException {
    assertThat(readsAlike(SAMPLE)).isTrue();
    try (Stream<Path> files = Files.walk(IMAGES)) {
      for (Path file : files.filter(path -> path.toString().endsWith(".toml")).toList()) {
        readsAlike(Files.readString(file));
      }
    }
  }

  @Test
  void aMutatedFileIsReadAlikeOrLeftToTheLibrary() throws RefusedException {
    List<String> pieces =
        List.of(
            "",
            "[",
            "]",
            "{",
            "}",
            "=",
            ",",
            ".",
            "#",
            "\"",
            "'",
            "\\",
            "\n",
            "\r",
            "\t",
            " ",
            "0",
            "7",
            "_",
            "-",
            "e",
            "\u00e9",
            "\u007f",
            "\n[system]\n",
            "\n[[system]]\n",
            "\n[service]\n",
            "\n[[list]]\n",
            "\n[top.a]\n",
            "\nflag = 1\n",
            "\n[[service.list]]\n");
    Random random = new Random(1);
    int plain = 0;
    for (int i = 0; i < 5000; i++) {
      StringBuilder text = new StringBuilder(SAMPLE);
      for (int edits = 1 + random.nextInt(2); edits > 0; edits--) {
        int at = random.nextInt(text.length());
        text.replace(at, at + random.nextInt(2), pieces.get(random.nextInt(pieces.size())));
      }
      plain += readsAlike(text.toString()) ? 1 : 0;
    }
    assertThat(plain).isGreaterThan(500);
  }

  /** Returns whether the text is plain. Tables are compared as text, which shows their order. */
  private static boolean readsAlike(String text) throws RefusedException {
    Node.Table plain = PlainToml.parse(text);
    if (plain != null) {
      Diagnostics diagnostics = new Diagnostics(Path.of("sample.toml"));
      assertThat(plain).as(text).hasToString(FullToml.parse(text, diagnostics).toString());
      diagnostics.refuseOnError();
    }
    return plain != null;
  }
}
