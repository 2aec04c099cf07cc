package dev.capvm.tests.libc;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** The layer's structure is one-way. A unit is a source file with its header. */
class FloorsTest {
  private static final Path LAYER = Host.ROOT.resolve("userland/libc/layer");
  private static final Pattern INCLUDE = Pattern.compile("#include \"(\\w+/\\w+)\\.h\"");
  private static final Pattern ROW = Pattern.compile("(?m)^\\| `(\\w+)` \\|");

  @Test
  void aFloorIncludesOnlyThoseBelowItInTheReadme() throws IOException {
    List<String> floors = matches(ROW, LAYER.resolve("README.md"));
    includes()
        .forEach(
            (unit, included) -> {
              assertThat(floors).contains(floorOf(unit));
              List<String> allowed = floors.subList(floors.indexOf(floorOf(unit)), floors.size());
              assertThat(allowed)
                  .as(unit)
                  .containsAll(included.stream().map(FloorsTest::floorOf).toList());
            });
  }

  @Test
  void noUnitsIncludeEachOther() throws IOException {
    Map<String, Set<String>> left = includes();
    assertThat(left).hasSizeGreaterThan(40);
    // Whatever outlasts the removal of units that need no other lies on or above a cycle.
    for (int before = 0; before != left.size(); ) {
      before = left.size();
      Set<String> units = Set.copyOf(left.keySet());
      left.values().removeIf(included -> included.stream().noneMatch(units::contains));
    }
    assertThat(left).isEmpty();
  }

  private static Map<String, Set<String>> includes() throws IOException {
    Map<String, Set<String>> includes = new TreeMap<>();
    try (Stream<Path> files = Files.walk(LAYER)) {
      for (Path file : files.filter(f -> f.toString().matches(".*\\.[chS]")).toList()) {
        String unit = LAYER.relativize(file).toString().replaceAll("\\..$", "");
        Set<String> included = includes.computeIfAbsent(unit, name -> new TreeSet<>());
        included.addAll(matches(INCLUDE, file));
        included.remove(unit);
      }
    }
    return includes;
  }

  private static List<String> matches(Pattern pattern, Path file) throws IOException {
    return pattern.matcher(Files.readString(file)).results().map(found -> found.group(1)).toList();
  }

  private static String floorOf(String unit) {
    return unit.substring(0, unit.indexOf('/'));
  }
}
