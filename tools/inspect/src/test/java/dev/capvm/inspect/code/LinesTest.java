package dev.capvm.inspect.code;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.inspect.Guests;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LinesTest {

  @ParameterizedTest
  @ValueSource(strings = {"debug-subject", "debug-pie", "debug-bare"})
  void sourceLinesAreThoseThatGdbFinds(String guest) throws IOException, InterruptedException {
    DebugInfo info = new DebugInfo(Files.readAllBytes(Guests.named(guest)), 0);
    List<String> command =
        new ArrayList<>(List.of("gdb", "-nx", "-batch", Guests.named(guest).toString()));
    List<String> ours = new ArrayList<>();
    for (String function : List.of("leaf", "bump", "descend", "work", "spin")) {
      Symbols.Symbol symbol = info.symbols().named(function).orElseThrow();
      for (long at = symbol.address(); at < symbol.address() + symbol.size(); at += 3) {
        command.addAll(List.of("-ex", "info line *" + at));
        ours.add(info.lines().at(at).orElseThrow().toString());
      }
    }
    Process gdb = new ProcessBuilder(command).redirectErrorStream(true).start();
    String said = new String(gdb.getInputStream().readAllBytes(), UTF_8);
    assertThat(gdb.waitFor()).isZero();

    assertThat(
            Pattern.compile("Line (\\d+) of \".*/(.*?)\"")
                .matcher(said)
                .results()
                .map(line -> line.group(2) + ":" + line.group(1)))
        .containsExactlyElementsOf(ours);
  }
}
