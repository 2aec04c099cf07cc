package dev.capvm.common.text;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class TextTest {
  @Test
  void whatATerminalWouldActOnIsSpeltOut() {
    assertThat(Text.quote("café\033[2J\n" + (char) 0x202e))
        .isEqualTo("\"café\\u001b[2J\\u000a\\u202e\"");
  }

  @Test
  void aLongNameIsCutShort() {
    assertThat(Text.quote("x".repeat(1000))).isEqualTo('"' + "x".repeat(120) + "...\"");
  }

  @Test
  void aSizeTakesTheLargestUnitThatDividesIt() {
    assertThat(Stream.of(0L, 1025L, 1536L << 10, 1L << 40).map(Text::size))
        .containsExactly("0 bytes", "1025 bytes", "1536 KiB", "1024 GiB");
  }

  @Test
  void aNearMissGetsOneNameAndAnythingElseTheList() {
    List<String> known = List.of("console", "timer");
    assertThat(SpellingSuggestions.hint("Tiemr", known)).isEqualTo("did you mean \"timer\"?");
    assertThat(SpellingSuggestions.hint("disk", known)).isEqualTo("choose from: console, timer");
  }
}
