package dev.capvm.manifest;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.common.file.RefusedException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.Size;

class ManifestPropertyTest {
  private static final String GOOD =
      """
      [system]
      memory = "64M"
      [files]
      "/a" = "builtin:init"
      [[service]]
      name = "a"
      binary = "/a"
      caps = { e = { endpoint = "Store" }, c = "kernel:console" }
      exports = [ "e" , "c" ]
      descriptor = [ { allow = [ "wait" ] , trust = 1 } ]
      [[service]]
      name = "b"
      binary = "builtin:init"
      caps = { e = { from = "a.e" , badge = 7 } , c = "a.c" }
      quota = { slots = 9 }
      expect = "exit 1"
      """;
  private static final List<String> WORDS = List.of(GOOD.replace("\n", " \n ").split(" ", -1));
  private static final List<String> STRAYS =
      List.of(
          "",
          "\"",
          "'''",
          "\\",
          "\"\\u0000\"",
          "\"\"",
          "-1",
          "1e9",
          "true",
          "[]",
          "{}",
          "1979-05-27",
          "07:32:00",
          "\"\\uD800\"",
          "😀");

  @Property(tries = 600, seed = "1")
  void mangledManifestBootsOrIsRefusedAtAPlace(
      @ForAll @Size(min = 2, max = 6) List<@IntRange(max = 1 << 20) Integer> edits)
      throws IOException {
    List<String> words = new ArrayList<>(WORDS);
    for (int i = 0; i + 1 < edits.size(); i += 2) {
      List<String> pool = edits.get(i + 1) % 2 == 0 ? WORDS : STRAYS;
      words.set(edits.get(i) % words.size(), pool.get(edits.get(i + 1) / 2 % pool.size()));
    }
    Path file =
        Files.writeString(Files.createTempFile("mangled", ".toml"), String.join(" ", words));
    try {
      assertThat(Targets.load(file, List.of(), warning -> {}).manifest().getServices().size())
          .isPositive();
    } catch (RefusedException e) {
      assertThat(e.getMessage()).containsPattern("^\\S+\\.toml:\\d+:\\d+: ");
    } finally {
      Files.delete(file);
    }
  }
}
