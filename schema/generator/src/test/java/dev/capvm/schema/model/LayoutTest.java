package dev.capvm.schema.model;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LayoutTest {
  private static final Pattern NAME = Pattern.compile("^\\s*(?:struct (?=[A-Z]))?(\\w+)");
  private static final Pattern PLACE = Pattern.compile("bits ?\\[\\d+, \\d+\\)|ptr\\[\\d+]");

  @Test
  void everyHandWrittenOffsetIsWhatCapnpSays(@TempDir Path dir) throws Exception {
    Map<String, String> places = places(describeSchemaCapnp(dir));
    for (RequestLayout field : RequestLayout.values()) {
      String place =
          field.width == 0
              ? "ptr[%d]".formatted(field.start)
              : "bits[%d,%d)".formatted(field.start, field.start + field.width);
      assertThat(places).containsEntry(field.path, place);
    }
  }

  private static String describeSchemaCapnp(Path dir) throws Exception {
    Process capnp =
        new ProcessBuilder("capnp", "compile", "-ocapnp", "/usr/include/capnp/schema.capnp")
            .directory(dir.toFile())
            .start();
    String text = new String(capnp.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
    assertThat(capnp.waitFor()).isZero();
    return text;
  }

  /** Maps each field's path to the comment in which capnp gives its place. */
  private static Map<String, String> places(String description) {
    Map<String, String> places = new HashMap<>();
    Deque<String> scopes = new ArrayDeque<>(List.of(""));
    for (String line : description.lines().toList()) {
      Matcher name = NAME.matcher(line);
      if (line.strip().equals("}")) {
        scopes.pop();
      } else if (name.find()) {
        String path = scopes.element() + name.group(1);
        Matcher place = PLACE.matcher(line);
        if (place.find()) {
          places.put(path, place.group().replace(" ", ""));
        }
        if (line.contains("{")) {
          scopes.push(name.group(1).equals("union") ? scopes.element() : path + ".");
        }
      }
    }
    return places;
  }
}
