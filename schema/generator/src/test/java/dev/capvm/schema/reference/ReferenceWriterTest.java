package dev.capvm.schema.reference;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.schema.model.SchemaCompiler;
import dev.capvm.schema.model.SchemaException;
import dev.capvm.schema.model.Schemas;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

class ReferenceWriterTest {
  private static String page;

  @BeforeAll
  static void write() throws SchemaException {
    Path sink =
        Path.of(System.getProperty("capvm.root"), "schema/generator/src/test/capnp/sink.capnp");
    page = ReferenceWriter.write(Schemas.parse(SchemaCompiler.compile(List.of(sink), List.of())));
  }

  @Test
  void declarationsAppearWithTheirTypesDefaultsAndComments() {
    assertThat(page.lines())
        .contains(
            "| 0 | `put` | `key`: Text, `value`: Data |  | Stores a value. |",
            "| 3 | `move` | [Point](#point) | [Shape](#shape) | Takes and gives named structs. |",
            "| `rectangle.height` | UInt32 = `7` |  |",
            "| `origin` | [Point](#point) | `(x = 1, y = -2)` |  |",
            "| 1 | `green` | The color of grass. |");
  }

  @Test
  void aCommentCannotBreakItsTableOrAddHtml() {
    assertThat(page).contains("*/, \\<b>, @tags, a \\| and");
  }

  @Test
  void everyLinkHasAHeading() {
    assertThat(Pattern.compile("\\[([\\w.]+)]\\(#").matcher(page).results().map(m -> m.group(1)))
        .isNotEmpty()
        .allMatch(name -> page.contains("\n### " + name + "\n"));
  }
}
