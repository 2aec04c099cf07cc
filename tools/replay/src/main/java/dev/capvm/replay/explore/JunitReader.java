package dev.capvm.replay.explore;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import java.io.StringReader;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;
import javax.xml.stream.XMLInputFactory;
import javax.xml.stream.XMLStreamConstants;
import javax.xml.stream.XMLStreamException;
import javax.xml.stream.XMLStreamReader;

/** Reads back what {@link JunitReport} wrote. */
final class JunitReader {
  private static final long MAX_BYTES = 64 << 20;

  /** A test case that has a failure. */
  private record Case(String name, String type, String text) {}

  private final Map<String, String> properties = new HashMap<>();
  private final List<Case> cases = new ArrayList<>();

  private JunitReader() {}

  static Report read(Path file) throws RefusedException {
    byte[] bytes = InputFile.read(file, MAX_BYTES);
    JunitReader reader = new JunitReader();
    try {
      reader.parse(bytes);
      long version = reader.number("report");
      if (version != JunitReport.VERSION) {
        throw new RefusedException(
            file,
            "has format version "
                + version
                + ", and this capvm reads version "
                + JunitReport.VERSION,
            "upgrade capvm");
      }
      return reader.report();
    } catch (XMLStreamException | IllegalArgumentException e) {
      throw new RefusedException(
          file,
          "is not a whole report of an exploration by capvm 0.2 or later",
          "make one with capvm explore --junit FILE");
    }
  }

  private void parse(byte[] bytes) throws XMLStreamException {
    XMLInputFactory factory = XMLInputFactory.newDefaultFactory();
    factory.setProperty(XMLInputFactory.SUPPORT_DTD, false);
    // Given bytes that are not UTF-8, the JDK's parser would complain on standard error.
    XMLStreamReader xml = factory.createXMLStreamReader(new StringReader(new String(bytes, UTF_8)));
    String name = "";
    while (xml.hasNext()) {
      if (xml.next() == XMLStreamConstants.START_ELEMENT) {
        switch (xml.getLocalName()) {
          case "property" -> properties.put(attribute(xml, "name"), attribute(xml, "value"));
          case "testcase" -> name = attribute(xml, "name");
          case "failure" -> cases.add(new Case(name, attribute(xml, "type"), xml.getElementText()));
          default -> {}
        }
      }
    }
  }

  private Report report() {
    List<Report.Group> groups = new ArrayList<>();
    for (Case failure : cases) {
      String prefix = "failure." + (groups.size() + 1);
      List<String> lines = failure.text.lines().map(Text::safe).toList();
      require(!lines.isEmpty());
      groups.add(
          new Report.Group(
              Failure.Kind.valueOf(failure.type.toUpperCase(Locale.ROOT)),
              failure.name,
              number(prefix + ".runs"),
              number(prefix + ".first"),
              lines.stream().skip(1).collect(Collectors.joining("\n")),
              lines.get(0),
              null));
    }
    return new Report(
        property("target"),
        property("subject"),
        Shard.parse(property("shard")),
        Report.Ending.valueOf(property("ending").toUpperCase(Locale.ROOT)),
        Duration.ofMillis(number("milliseconds")),
        number("runs"),
        number("failed"),
        properties.containsKey(JunitReport.PREFIX + "injected") ? number("injected") : -1,
        groups);
  }

  private String property(String name) {
    String value = properties.getOrDefault(JunitReport.PREFIX + name, "");
    require(!value.isEmpty());
    return value;
  }

  /** Small enough that no sum of them overflows. */
  private long number(String name) {
    String text = property(name);
    require(text.matches("\\d{1,13}"));
    return Long.parseLong(text);
  }

  private static String attribute(XMLStreamReader xml, String name) {
    String value = xml.getAttributeValue(null, name);
    return value == null ? "" : Text.safe(value);
  }

  private static void require(boolean condition) {
    if (!condition) {
      throw new IllegalArgumentException("not a valid report");
    }
  }
}
