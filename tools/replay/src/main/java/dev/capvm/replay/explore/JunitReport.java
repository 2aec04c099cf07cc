package dev.capvm.replay.explore;

import dev.capvm.common.text.Text;
import java.io.IOException;
import java.io.OutputStream;
import java.math.BigDecimal;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import javax.xml.stream.XMLOutputFactory;
import javax.xml.stream.XMLStreamException;
import javax.xml.stream.XMLStreamWriter;

/**
 * An exploration as JUnit XML: a test case for each group of failures, and one for the runs that
 * passed. An exploration that was cut short has one more, in error, so that no CI shows it green.
 * The suite's properties hold the rest of the {@link Report}, so that shards can be merged.
 */
public final class JunitReport {
  static final int VERSION = 1;
  static final String PREFIX = "capvm.";

  private final XMLStreamWriter xml;
  private final String suite;

  private JunitReport(XMLStreamWriter xml, String suite) {
    this.xml = xml;
    this.suite = legal(suite);
  }

  public static void write(OutputStream out, Report report) throws IOException {
    String suite =
        "explore "
            + report.name()
            + (report.shard().count() == 1 ? "" : " shard " + report.shard());
    try {
      XMLStreamWriter xml =
          XMLOutputFactory.newDefaultFactory().createXMLStreamWriter(out, "UTF-8");
      new JunitReport(xml, suite).write(report);
    } catch (XMLStreamException e) {
      throw e.getCause() instanceof IOException cause ? cause : new IOException(e);
    }
  }

  private void write(Report report) throws XMLStreamException {
    List<Report.Group> groups = report.groups();
    long passed = report.runs() - report.failed();
    boolean isCutShort =
        report.ending() == Report.Ending.INTERRUPTED
            || report.ending() == Report.Ending.OUT_OF_TIME;
    int errors = isCutShort ? 1 : 0;
    xml.writeStartDocument("UTF-8", "1.0");
    xml.writeCharacters("\n");
    xml.writeStartElement("testsuite");
    xml.writeAttribute("name", suite);
    xml.writeAttribute("tests", Integer.toString(groups.size() + (passed > 0 ? 1 : 0) + errors));
    xml.writeAttribute("failures", Integer.toString(groups.size()));
    xml.writeAttribute("errors", Integer.toString(errors));
    xml.writeAttribute("time", BigDecimal.valueOf(report.elapsed().toMillis(), 3).toPlainString());
    writeProperties(report);
    for (Report.Group group : groups) {
      String message = group.runs() + " of " + report.runs() + " runs: " + group.summary();
      beginCase(group.summary());
      problem(
          "failure",
          lowerCase(group.kind()),
          message,
          group.command() + "\n" + group.explanation());
    }
    if (passed > 0) {
      beginCase("runs that pass");
      xml.writeStartElement("system-out");
      xml.writeCharacters(passed + " of " + report.runs() + " runs");
      endCase();
    }
    if (isCutShort) {
      beginCase("all runs are done");
      problem("error", "interrupted", "interrupted after " + report.runs() + " runs", "");
    }
    xml.writeCharacters("\n");
    xml.writeEndElement();
    xml.writeCharacters("\n");
    xml.flush();
  }

  private void writeProperties(Report report) throws XMLStreamException {
    xml.writeCharacters("\n  ");
    xml.writeStartElement("properties");
    property("report", VERSION);
    property("target", report.name());
    property("subject", report.subject());
    property("shard", report.shard());
    property("ending", lowerCase(report.ending()));
    property("milliseconds", report.elapsed().toMillis());
    property("runs", report.runs());
    property("failed", report.failed());
    if (report.injected() >= 0) {
      property("injected", report.injected());
    }
    int number = 0;
    for (Report.Group group : report.groups()) {
      number++;
      property("failure." + number + ".runs", group.runs());
      property("failure." + number + ".first", group.position());
    }
    xml.writeCharacters("\n  ");
    xml.writeEndElement();
  }

  private void property(String name, Object value) throws XMLStreamException {
    xml.writeCharacters("\n    ");
    xml.writeEmptyElement("property");
    xml.writeAttribute("name", PREFIX + name);
    xml.writeAttribute("value", legal(value.toString()));
  }

  private static String lowerCase(Enum<?> constant) {
    return constant.name().toLowerCase(Locale.ROOT);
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
