package dev.capvm.inspect.trace;

import static dev.capvm.inspect.Guests.ROOT;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.Strictness;
import dev.capvm.inspect.Guests;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.schema.dynamic.Catalog;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class TraceTest {
  private static final Path GUEST = ROOT.resolve("userland/target/tests/trace-probe");
  private static final Path SYSTEM = ROOT.resolve("images/system.toml");
  private static final List<String> HOSTILE_NAMES =
      List.of("a;b#c\nend", "<b>&amp;\"'`$$x$$", "\033[2J\u202e%%{init}\ufffe", "wrap:@{x}->>p1");

  private static final Gson STRICT = new GsonBuilder().setStrictness(Strictness.STRICT).create();
  private static final String GUID = "guid [0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f-]{21}";

  @TempDir Path folder;

  @Test
  void callsAreDecodedWithBothEndsAndTheirOutcome() throws Exception {
    assertThat(trace("t.txt", SYSTEM))
        .contains(
            "alice[3] -> store[2]  Store.put(key = \"motto\", value = \"least authority\") badge 1",
            "alice[3] <- store[2]  Store.put = ok\n",
            "Store.get(key = \"motto\") badge 2 = (value = \"least authority\")\n",
            "badge 2 = exception failed \"\\\"motto\\\" belongs to badge 1\"\n",
            "\"store\": client of endpoint 1 (Store), granted by init[1]\n",
            "mallory[5]  CALL on 0x100000002 = error badCap\n",
            "Console.write(data = \"mallory: guessing its id gives badCap\\n\", stream = output)");
  }

  @Test
  void everyStageOfLifeHasALine() throws Exception {
    assertThat(trace("t.txt", GUEST, "life"))
        .containsPattern("trace-probe\\[2]  is spawned by init\\[1] from /bin/trace-probe, " + GUID)
        .containsPattern("\\[3]  is forked by trace-probe\\[2], running /bin/trace-probe, " + GUID)
        .containsPattern(
            "\\[3]  execs /bin/trace-probe, " + GUID + ", mitigations no_child_process")
        .containsPattern("\\[3]  faults at 0x\\w+: write of 0x8 \\(unmapped\\)")
        .containsSubsequence(
            "[2.2]  starts as a thread",
            "[2.2]  notes \"in a thread\"",
            "[2.2]  ends as a thread",
            "[2]  makes syscall 39 (getpid)",
            "[3]  is restricted: no_child_process",
            "[3]  dies with status 139");
  }

  @Test
  void aUsersSchemaDecodesItsCalls() throws Exception {
    // The same id as the built-in Store, so that the demos' calls take on these names.
    Files.writeString(
        folder.resolve("vault.capnp"),
        """
        @0xd1b2c3d4e5f60718;
        interface Vault @0xb22d022c4c1ebeed { hide @0 (label :Text, secret :Text); }
        """);
    String manifest =
        "[system]\nschemas = [\"vault.capnp\"]\n"
            + Files.readString(SYSTEM).replace("\"Store\"", "\"Vault\"");
    assertThat(trace("t.txt", Files.writeString(folder.resolve("system.toml"), manifest)))
        .contains("Vault.hide(label = \"motto\", secret = \"least authority\")")
        .containsPattern(
            "Vault.@1\\(undecodedBytes = \\d+\\) badge 2 = \\(undecodedBytes = \\d+\\)");
  }

  @Test
  void filtersKeepTheNumbersOfTheWholeTrace() throws Exception {
    List<String> all = trace("t.txt", SYSTEM).lines().toList();
    for (int i = 0; i < all.size(); i++) {
      assertThat(all.get(i).strip()).startsWith(i + 1 + "  ");
    }
    assertThat(trace("t.txt", Guests.load(SYSTEM), List.of("store", "5"), List.of()).lines())
        .containsExactlyElementsOf(
            all.stream().filter(line -> line.matches(".*(store\\[2]|mallory\\[5]).*")).toList());
    assertThat(trace("t.txt", Guests.load(SYSTEM), List.of("bob"), List.of("Store.put")).lines())
        .hasSize(3)
        .isSubsetOf(all)
        .allMatch(line -> line.contains("bob[4]") && line.contains("Store.put"));
  }

  @Test
  void jsonLinesMatchTheTextLineForLine() throws Exception {
    List<JsonObject> lines = trace("t.jsonl", SYSTEM).lines().map(TraceTest::parse).toList();
    assertThat(lines.get(0).get("version").getAsInt()).isEqualTo(1);
    assertThat(lines).hasSize((int) trace("t.txt", SYSTEM).lines().count() + 1);
    JsonObject get = only(lines.stream().filter(line -> has(line, "method", "Store.get")));
    assertThat(get.get("params")).isEqualTo(parse("{\"key\": \"motto\"}"));
    assertThat(get.get("results")).isEqualTo(parse("{\"value\": \"least authority\"}"));
    JsonObject spawn =
        only(lines.stream().filter(line -> has(line, "kind", "spawn") && has(line, "pid", "2")));
    assertThat(get.getAsJsonObject("server").get("guid")).isEqualTo(spawn.get("guid"));
    assertThat(lines.toString()).contains("\"interfaceId\":\"12838920501982052077\"");
  }

  @Test
  void guestTextStaysTextInEveryFormat() throws Exception {
    String[] args =
        Stream.concat(Stream.of("names"), HOSTILE_NAMES.stream()).toArray(String[]::new);
    assertThat(trace("t.txt", GUEST, args).lines())
        .allMatch(line -> line.matches(" *\\d+  \\d\\.\\d{9}  [^\\p{Cc}\\p{Cf}]+"));
    assertThat(
            trace("t.jsonl", GUEST, args)
                .lines()
                .skip(1)
                .map(l -> parse(l).get("process").getAsString()))
        .containsAll(HOSTILE_NAMES);
    assertThat(chromeEvents(trace("t.json", GUEST, args))).isNotEmpty();
    String label = "([^;#:<>&%{}`$\\p{Cc}\\p{Cf}]|#\\d+;)+";
    assertThat(trace("t.mmd", GUEST, args).lines().skip(1))
        .contains("  participant p3 as a#59;b#35;c#92;u000aend[3]")
        .allMatch(
            line ->
                line.matches(
                    "  (participant (kernel|p\\d+ as %1$s)|(Note over |\\w+(->>|-->>|--x))\\w+: %1$s)"
                        .formatted(label)));
  }

  @Test
  void chromeArrowsRunForwardsFromOneSliceToAnother() throws Exception {
    List<JsonObject> events =
        chromeEvents(trace("t.json", Guests.ROOT.resolve("images/race.toml")));
    List<JsonObject> starts = events.stream().filter(event -> has(event, "ph", "s")).toList();
    assertThat(starts).as("eight calls and their replies").hasSize(16);
    for (JsonObject start : starts) {
      String id = start.get("id").getAsString();
      JsonObject end = only(events.stream().filter(e -> has(e, "ph", "f") && has(e, "id", id)));
      assertThat(end.get("ts").getAsDouble()).isGreaterThan(start.get("ts").getAsDouble());
      assertThat(end.get("pid")).isNotEqualTo(start.get("pid"));
      // DevTools draws it from whichever of its slices comes first in the file.
      assertThat(sliceOf(start, events)).isLessThan(sliceOf(end, events));
    }
    assertThat(events.stream().filter(event -> has(event, "ph", "b")).map(e -> e.get("id2")))
        .containsExactlyInAnyOrderElementsOf(
            events.stream().filter(event -> has(event, "ph", "e")).map(e -> e.get("id2")).toList());
  }

  /** DevTools binds an arrow's end to the first other event that agrees in four fields. */
  private static int sliceOf(JsonObject side, List<JsonObject> events) {
    JsonObject slice =
        events.stream()
            .filter(other -> !has(other, "ph", "s") && !has(other, "ph", "f"))
            .filter(
                other ->
                    Stream.of("cat", "pid", "tid", "ts")
                        .allMatch(key -> side.get(key).equals(other.get(key))))
            .findFirst()
            .orElseThrow();
    assertThat(has(slice, "ph", "X")).isTrue();
    return events.indexOf(slice);
  }

  @Test
  void theHoldersOfOnePidAreToldApart() throws Exception {
    Path lineage = Guests.lineage(folder);
    assertThat(trace("t.txt", lineage))
        .contains("lineage[5]  is adopted by init[1]")
        .containsPattern(
            "\\[3]  is forked by lineage\\[2].*; its pid was that of lineage, " + GUID);
    assertThat(chromeEvents(trace("t.json", lineage)))
        .filteredOn(event -> event.get("name").getAsString().equals("process_name"))
        .extracting(event -> event.get("pid"))
        .hasSize(17)
        .doesNotHaveDuplicates();
  }

  /** The whole trace of a run, in the format that a file of this name would have. */
  private static String trace(String name, Path target, String... args) throws Exception {
    return trace(name, Guests.load(target, args), List.of(), List.of());
  }

  private static String trace(
      String name, BootImage image, List<String> processes, List<String> interfaces)
      throws Exception {
    StringWriter out = new StringWriter();
    Catalog catalog = Catalogs.of(image);
    TraceFilter filter = new TraceFilter(catalog, processes, interfaces);
    Trace trace = new Trace(out, TraceFormat.ofFile(name), catalog, filter, () -> {});
    try (Kernel kernel = Guests.boot(image, trace.observer())) {
      kernel.run();
    }
    trace.finish();
    return out.toString();
  }

  private static List<JsonObject> chromeEvents(String document) {
    return parse(document).getAsJsonArray("traceEvents").asList().stream()
        .map(JsonElement::getAsJsonObject)
        .toList();
  }

  private static JsonObject parse(String json) {
    return STRICT.fromJson(json, JsonObject.class);
  }

  private static boolean has(JsonObject object, String name, String value) {
    return object.has(name) && object.get(name).getAsString().equals(value);
  }

  private static JsonObject only(Stream<JsonObject> matches) {
    List<JsonObject> all = matches.toList();
    assertThat(all).hasSize(1);
    return all.get(0);
  }
}
