package dev.capvm.bench;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.io.StringReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import javax.xml.parsers.DocumentBuilderFactory;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.xml.sax.InputSource;

class ReportTest {
  private static final ReportRow ROW = new ReportRow("row", "a < b & c", "peer", 0.25);

  @TempDir Path docs;

  @Test
  void aTargetIsMetOnlyAtOrBelowIt() {
    assertThat(new MeasuredRow(ROW, "", "", 0.25).verdict()).isEqualTo("met");
    assertThat(new MeasuredRow(ROW, "", "", 0.2501).verdict()).isEqualTo("missed");
    assertThat(new MeasuredRow(ROW, "", "", Double.NaN).verdict()).isEqualTo("missed");
  }

  @Test
  void theChartIsXmlThatHoldsEachRow() throws Exception {
    String svg = Chart.draw(List.of(new MeasuredRow(ROW, "", "", 31.4)));

    var parser = DocumentBuilderFactory.newInstance().newDocumentBuilder();
    assertThat(
            parser
                .parse(new InputSource(new StringReader(svg)))
                .getDocumentElement()
                .getTextContent())
        .contains("a < b & c", "31.4");
  }

  @Test
  void publishingChangesOnlyWhatLiesBetweenTheMarkers() throws IOException {
    Path real = Path.of(System.getProperty("capvm.root"), "docs/performance.md");
    Path page = Files.copy(real, docs.resolve("performance.md"));
    String before = Files.readString(page);

    new Report("first table\n", "first chart").publish(docs);
    new Report("second table\n", "second chart").publish(docs);

    assertThat(Files.readString(page))
        .startsWith(before.substring(0, before.indexOf(Report.BEGIN)))
        .endsWith(before.substring(before.indexOf(Report.END)))
        .contains("second table")
        .doesNotContain("first table");
    assertThat(docs.resolve("performance.svg")).hasContent("second chart");
  }

  @Test
  void aPageWithoutMarkersIsLeftAlone() throws IOException {
    Path page = Files.writeString(docs.resolve("performance.md"), "prose");

    assertThatThrownBy(() -> new Report("table", "chart").publish(docs))
        .hasMessageContaining(Report.BEGIN);
    assertThat(page).hasContent("prose");
    assertThat(docs.resolve("performance.svg")).doesNotExist();
  }
}
