package dev.capvm.inspect.dump;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.capvm.cli.Cli;
import dev.capvm.inspect.snapshot.Snapshot;
import dev.capvm.inspect.view.View;
import dev.capvm.inspect.view.ViewException;
import dev.capvm.inspect.view.Views;
import java.io.IOException;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Makes dumps of real runs, and asks {@code capvm inspect} about them. */
final class Dumps {
  static final Path LIFECYCLE = Cli.ROOT.resolve("images/lifecycle.toml");
  static final Path AUTOPSY = Cli.ROOT.resolve("userland/target/tests/autopsy");

  private Dumps() {}

  /** A manifest whose pid 2 is a guest that gets into the state that {@code mode} names. */
  static Path manifest(Path folder, Path guest, String mode, String extraKeys) throws IOException {
    Files.writeString(folder.resolve("note"), "a packaged note");
    Files.copy(guest, folder.resolve("autopsy"), StandardCopyOption.REPLACE_EXISTING);
    return Files.writeString(
        folder.resolve("system.toml"),
        """
        [files]
        "/note" = "note"

        [[service]]
        binary = "autopsy"
        args = ["%s"]
        main = true
        %s

        [service.caps]
        console = "kernel:console"
        control = "kernel:control"
        memory = "kernel:memory"
        timer = "kernel:timer"
        frames = "kernel:frames"
        files = "kernel:boot-package"
        """
            .formatted(mode, extraKeys));
  }

  static Path manifest(Path folder, String mode) throws IOException {
    return manifest(folder, AUTOPSY, mode, "name = 'victim'");
  }

  static Path of(Path folder, String mode) throws IOException {
    return of(folder, manifest(folder, mode));
  }

  static Path of(Path folder, Path target) {
    Path dump = folder.resolve("run.dump");
    assertThat(Cli.capvm("run", target, "--dump", dump).err()).contains("capvm: wrote " + dump);
    return dump;
  }

  static Cli inspect(Path dump, String words) {
    return Cli.capvm(
        Stream.concat(Stream.of("inspect", dump), Stream.of(words.split(" "))).toArray());
  }

  static String text(Path dump, String words) {
    Cli result = inspect(dump, words);
    assertThat(result.status()).as(result.err()).isZero();
    return result.out();
  }

  static List<JsonObject> rows(Path dump, String words) {
    return JsonParser.parseString(text(dump, words + " --json")).getAsJsonArray().asList().stream()
        .map(JsonElement::getAsJsonObject)
        .toList();
  }

  /** For each row, the values of some of its keys with spaces between them. */
  static List<String> columns(Path dump, String words, String... keys) {
    return rows(dump, words).stream()
        .map(
            row ->
                Stream.of(keys)
                    .map(row::get)
                    .map(value -> value.isJsonPrimitive() ? value.getAsString() : value.toString())
                    .collect(Collectors.joining(" ")))
        .toList();
  }

  /** Every view in one format, with the refusals among the answers. */
  static String everyView(Snapshot snapshot, int pid, View.Format format) throws IOException {
    Map<String, List<String>> arguments =
        Map.of(
            "status", List.of("" + pid),
            "why", List.of("" + pid, "0"),
            "read", List.of("" + pid, "0x3ff000", "8192"),
            "translate", List.of("" + pid, "main"),
            "search", List.of("console"));
    StringWriter out = new StringWriter();
    for (View view : Views.all()) {
      try {
        view.write(snapshot, arguments.getOrDefault(view.name(), List.of()), format, out);
      } catch (ViewException e) {
        out.write(e.getMessage());
      }
    }
    return out.toString();
  }
}
