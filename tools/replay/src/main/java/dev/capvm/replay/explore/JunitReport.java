package dev.capvm.replay.explore;

import dev.capvm.common.text.Text;
import java.io.IOException;
import java.io.OutputStream;
import java.math.BigDecimal;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.stream.Collectors;
import javax.xml.stream.XMLOutputFactory;
import javax.xml.stream.XMLStreamException;
import javax.xml.stream.XMLStreamWriter;

/**
 * An exploration as JUnit XML: a test case for each group of failures, and one for the runs that
 * passed. An exploration that was cut short has one more, in error, so that no CI shows it green.
 */
public final class JunitReport {
  private final XMLStreamWriter xml;
  private final String suite;

  private JunitReport(XMLStreamWriter xml, String suite) {
    this.xml = xml;
    this.suite = legal(suite);
  }

  /** {@code command} gives the command line that reproduces a failure. */
  public static void write(
      OutputStream out,
      String suite,
      Explorer explorer,
      Duration elapsed,
      Function<Failure, String> command)
      throws IOException {
    try {
      XMLStreamWriter xml =
          XMLOutputFactory.newDefaultFactory().createXMLStreamWriter(out, "UTF-8");
      new JunitReport(xml, suite).write(explorer, elapsed, command);
    } catch (XMLStreamException e) {
      throw e.getCause() instanceof IOException cause ? cause : new IOException(e);
    }
  }

  private void write(Explorer explorer, Duration elapsed, Function<Failure, String> command)
      throws XMLStreamException {
    Findings findings = explorer.findings();
    List<Findings.Group> groups = findings.groups();
    long passed = findings.runs() - findings.failed();
    int errors = explorer.isCancelled() ? 1 : 0;
    xml.writeStartDocument("UTF-8", "1.0");
    xml.writeCharacters("\n");
    xml.writeStartElement("testsuite");
    xml.writeAttribute("name", suite);
    xml.writeAttribute("tests", Integer.toString(groups.size() + (passed > 0 ? 1 : 0) + errors));
    xml.writeAttribute("failures", Integer.toString(groups.size()));
    xml.writeAttribute("errors", Integer.toString(errors));
    xml.writeAttribute("time", BigDecimal.valueOf(elapsed.toMillis(), 3).toPlainString());
    for (Findings.Group group : groups) {
      Failure failure = group.first();
      String message = group.runs() + " of " + findings.runs() + " runs: " + failure.summary();
      String type = failure.kind().name().toLowerCase(Locale.ROOT);
      beginCase(failure.summary());
      problem("failure", type, message, command.apply(failure) + "\n" + failure.detail());
    }
    if (passed > 0) {
      beginCase("runs that pass");
      xml.writeStartElement("system-out");
      xml.writeCharacters(passed + " of " + findings.runs() + " runs");
      endCase();
    }
    if (errors > 0) {
      beginCase("all runs are done");
      problem("error", "interrupted", "interrupted after " + findings.runs() + " runs", "");
    }
    xml.writeCharacters("\n");
    xml.writeEndElement();
    xml.writeCharacters("\n");
    xml.flush();
  }

  private void beginCase(String name) throws XMLStreamException {
    xml.writeCharacters("\n  ");
    xml.writeStartElement("testcase");
    xml.writeAttribute("classname", suite);
    xml.writeAttribute("name", legal(name));
  }

  private void problem(String element, String type, String message, String text)
      throws XMLStreamException {
    xml.writeStartElement(element);
    xml.writeAttribute("type", type);
    xml.writeAttribute("message", legal(message));
    xml.writeCharacters(legal(text));
    endCase();
  }

  private void endCase() throws XMLStreamException {
    xml.writeEndElement();
    xml.writeEndElement();
  }

  /** StAX escapes markup, but passes on the characters that XML cannot hold at all. */
  private static String legal(String text) {
    return text.lines()
        .map(Text::safe)
        .collect(Collectors.joining("\n"))
        .replaceAll("[\\x{fffe}\\x{ffff}]", "?");
  }
}
