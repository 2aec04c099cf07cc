package dev.capvm.inspect.dump;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;
import static org.junit.jupiter.api.Assertions.assertThrows;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.capvm.inspect.Guests;
import dev.capvm.inspect.snapshot.Snapshot;
import dev.capvm.inspect.view.View;
import dev.capvm.inspect.view.ViewException;
import dev.capvm.inspect.view.Views;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.event.Event;
import java.io.IOException;
import java.io.StringWriter;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Makes dumps of real runs, and asks the views about them. */
final class Dumps {
  static final Path LIFECYCLE = Guests.ROOT.resolve("images/lifecycle.toml");
  static final Path AUTOPSY = Guests.ROOT.resolve("userland/target/tests/autopsy");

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

  /** Dumps a run at its first fault, or else when init ends or nothing can go on. */
  static Path of(Path folder, Path target, String... args) {
    Path file = folder.resolve("run.dump");
    boolean[] written = {false};
    try (Kernel kernel = Guests.boot(Guests.load(target, args))) {
      Consumer<String> dumpOnce =
          occasion -> {
            if (!written[0]) {
              written[0] = true;
              write(Snapshot.of(kernel, occasion), file);
            }
          };
      kernel.observe(
          event -> {
            if (event instanceof Event.Faulted) {
              dumpOnce.accept("at a fault");
            } else if (event instanceof Event.Exited && event.process().pid() == 1) {
              dumpOnce.accept("at halt");
            }
          });
      if (kernel.run() instanceof Ending.Deadlock) {
        dumpOnce.accept("at a deadlock");
      }
    }
    return file;
  }

  private static void write(Snapshot snapshot, Path file) {
    try {
      Dump.write(snapshot, file);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** The first word names a view, and the rest are its arguments. */
  private static void view(Path file, String words, View.Format format, StringWriter out)
      throws IOException, DumpException, ViewException {
    List<String> line = List.of(words.split(" ", -1));
    try (Dump dump = Dump.open(file)) {
      Views.named(line.get(0)).orElseThrow().write(dump, line.subList(1, line.size()), format, out);
    }
  }

  private static String answer(Path dump, String words, View.Format format) {
    StringWriter out = new StringWriter();
    assertDoesNotThrow(() -> view(dump, words, format, out));
    return out.toString();
  }

  static String text(Path dump, String words) {
    return answer(dump, words, View.Format.TEXT);
  }

  /** Why a view refuses its arguments, which it must do before it writes anything. */
  static String refusal(Path dump, String words) {
    StringWriter out = new StringWriter();
    ViewException refusal =
        assertThrows(ViewException.class, () -> view(dump, words, View.Format.TEXT, out));
    assertThat(out.toString()).isEmpty();
    return refusal.getMessage();
  }

  static List<JsonObject> rows(Path dump, String words) {
    return JsonParser.parseString(answer(dump, words, View.Format.JSON))
        .getAsJsonArray()
        .asList()
        .stream()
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
