package dev.capvm.cli;

import static dev.capvm.cli.Cli.ROOT;
import static dev.capvm.cli.Cli.capvm;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.Strictness;
import dev.capvm.cli.host.Streams;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TraceTest {
  static final Path GUEST = ROOT.resolve("userland/target/tests/trace-probe");
  static final Path SYSTEM = ROOT.resolve("images/system.toml");
  static final List<String> HOSTILE_NAMES =
      List.of("a;b#c\nend", "<b>&amp;\"'`$$x$$", "\033[2J\u202e%%{init}\ufffe", "wrap:@{x}->>p1");

  private static final Gson STRICT = new GsonBuilder().setStrictness(Strictness.STRICT).create();
  private static final String GUID = "guid [0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f-]{21}";

  @TempDir Path folder;

  @Test
  void callsAreDecodedWithBothEndsAndTheirOutcome() throws IOException {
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
  void everyStageOfLifeHasALine() throws IOException {
    assertThat(trace("t.txt", GUEST, "--", "life"))
        .containsPattern("trace-probe\\[2]  is spawned by pid 1 from /bin/trace-probe, " + GUID)
        .containsPattern("\\[3]  is forked by pid 2, running /bin/trace-probe, " + GUID)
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
  void aQueuedCallNamesTheServerThatWillGetIt() throws IOException {
    for (int seed = 0; seed < 4; seed++) {
      String trace = trace("t.txt", ExploreTest.RACE, "--shuffle", "--seed", seed);
      assertThat(trace.lines().filter(line -> line.contains("  Bank.")))
          .isNotEmpty()
          .allMatch(line -> line.contains(" bank[2]  "));
    }
  }

  @Test
  void aUsersSchemaDecodesItsCalls() throws IOException {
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
    assertThat(trace("t.txt", Cli.manifest(folder, manifest)))
        .contains("Vault.hide(label = \"motto\", secret = \"least authority\")")
        .containsPattern(
            "Vault.@1\\(undecodedBytes = \\d+\\) badge 2 = \\(undecodedBytes = \\d+\\)");
  }

  @Test
  void tracingLeavesTheRunAloneAndStandardOutputToGuests() {
    Cli plain = capvm("run", Cli.PROBE, "--shuffle", "--seed", 5, "--", "luck");
    Cli traced = capvm("run", Cli.PROBE, "--shuffle", "--seed", 5, "--trace", "-", "--", "luck");
    assertThat(traced.out()).isEqualTo(plain.out()).contains(" at ");
    assertThat(traced.err()).contains("Timer.now() = (nanoseconds = ");
  }

  @Test
  void filtersKeepTheNumbersOfTheWholeTrace() throws IOException {
    List<String> all = trace("t.txt", SYSTEM).lines().toList();
    for (int i = 0; i < all.size(); i++) {
      assertThat(all.get(i).strip()).startsWith(i + 1 + "  ");
    }
    assertThat(trace("t.txt", SYSTEM, "--trace-process", "store,5").lines())
        .containsExactlyElementsOf(
            all.stream().filter(line -> line.matches(".*(store\\[2]|mallory\\[5]).*")).toList());
    assertThat(
            trace("t.txt", SYSTEM, "--trace-process", "bob", "--trace-interface", "Store.put")
                .lines())
        .hasSize(3)
        .isSubsetOf(all)
        .allMatch(line -> line.contains("bob[4]") && line.contains("Store.put"));
  }

  @Test
  void aMistypedFilterIsPointedOut() {
    Cli byInterface = capvm("run", SYSTEM, "--trace", "-", "--trace-interface", "Stor.put");
    assertThat(byInterface.status()).isEqualTo(125);
    assertThat(byInterface.err()).contains("did you mean \"Store.put\"?");
    assertThat(capvm("run", SYSTEM, "--trace", "-", "--trace-process", "eve").err())
        .contains("the run had no process \"eve\"");
    assertThat(capvm("run", SYSTEM, "--trace-process", "bob").err()).contains("add --trace FILE");
  }

  @Test
  void aTraceNeverOverwritesItsTarget() throws IOException {
    Path program = Files.copy(GUEST, folder.resolve("program"));
    assertThat(capvm("run", program, "--trace", program).status()).isEqualTo(125);
    assertThat(program).hasSameBinaryContentAs(GUEST);
  }

  @Test
  void jsonLinesMatchTheTextLineForLine() throws IOException {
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
  void chromeArrowsRunForwardsFromOneSliceToAnother() throws IOException {
    List<JsonObject> events = chromeEvents(trace("t.json", ExploreTest.RACE, "--shuffle"));
    List<JsonObject> starts = events.stream().filter(event -> has(event, "ph", "s")).toList();
    assertThat(starts).as("eight calls and their replies").hasSize(16);
    for (JsonObject start : starts) {
      String id = start.get("id").getAsString();
      JsonObject end = only(events.stream().filter(e -> has(e, "ph", "f") && has(e, "id", id)));
      assertThat(end.get("ts").getAsDouble()).isGreaterThan(start.get("ts").getAsDouble());
      assertThat(end.get("pid")).isNotEqualTo(start.get("pid"));
      for (JsonObject side : List.of(start, end)) {
        assertThat(events)
            .anyMatch(
                slice ->
                    has(slice, "ph", "X")
                        && slice.get("tid").equals(side.get("tid"))
                        && slice.get("ts").equals(side.get("ts")));
      }
    }
    assertThat(events.stream().filter(event -> has(event, "ph", "b")).map(e -> e.get("id2")))
        .containsExactlyInAnyOrderElementsOf(
            events.stream().filter(event -> has(event, "ph", "e")).map(e -> e.get("id2")).toList());
  }

  @ParameterizedTest
  @CsvSource({
    "memory, 60, 139, fault",
    "deadlock, 60, 123, ProcessControl.park",
    "spin, 1, 124, spawn"
  })
  void theFileIsWholeHoweverTheRunEnds(String mode, int seconds, int status, String event)
      throws IOException {
    Path file = folder.resolve("t.json");
    Cli run = capvm("run", Cli.PROBE, "--trace", file, "--timeout", seconds, "--", mode);
    assertThat(run.status()).isEqualTo(status);
    assertThat(chromeEvents(Files.readString(file))).anyMatch(e -> has(e, "name", event));
  }

  @Test
  void theFileIsWholeAfterCtrlC() throws IOException {
    Path file = folder.resolve("t.json");
    Interrupts interrupts = new Interrupts();
    OutputStream pressesCtrlC =
        new ByteArrayOutputStream() {
          @Override
          public void flush() {
            new Thread(interrupts::deliver).start();
          }
        };
    Streams streams = new Streams(InputStream.nullInputStream(), pressesCtrlC, pressesCtrlC, false);
    int status =
        new Commands(streams, interrupts)
            .execute("run", Cli.PROBE.toString(), "--trace", file.toString(), "--", "spin");
    interrupts.commandFinished();
    assertThat(status).isEqualTo(130);
    assertThat(chromeEvents(Files.readString(file))).anyMatch(e -> has(e, "name", "Console.write"));
  }

  @Test
  void guestTextStaysTextInEveryFormat() throws IOException {
    List<Object> command = new ArrayList<>(List.of(GUEST, "--", "names"));
    command.addAll(HOSTILE_NAMES);
    Object[] args = command.toArray();
    assertThat(trace("t.txt", args).lines())
        .allMatch(line -> line.matches(" *\\d+  \\d\\.\\d{9}  [^\\p{Cc}\\p{Cf}]+"));
    assertThat(
            trace("t.jsonl", args).lines().skip(1).map(l -> parse(l).get("process").getAsString()))
        .containsAll(HOSTILE_NAMES);
    assertThat(chromeEvents(trace("t.json", args))).isNotEmpty();
    String label = "([^;#:<>&%{}`$\\p{Cc}\\p{Cf}]|#\\d+;)+";
    assertThat(trace("t.mmd", args).lines().skip(1))
        .contains("  participant p3 as a#59;b#35;c#92;u000aend[3]")
        .allMatch(
            line ->
                line.matches(
                    "  (participant (kernel|p\\d+ as %1$s)|(Note over |\\w+(->>|-->>|--x))\\w+: %1$s)"
                        .formatted(label)));
  }

  private String trace(String name, Object... args) throws IOException {
    Path file = folder.resolve(name);
    Files.deleteIfExists(file);
    capvm(Stream.concat(Stream.of("run", "--trace", file), Stream.of(args)).toArray());
    return Files.readString(file, UTF_8);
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
