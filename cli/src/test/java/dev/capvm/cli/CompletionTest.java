package dev.capvm.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Presses Tab in real shells, on a terminal that zsh provides. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class CompletionTest {
  /** Takes the shell, a line that sets it up, and lines to type. capvm only notes its arguments. */
  private static final String TYPIST =
      """
      zmodload zsh/zpty
      zpty shell $1
      zpty -w shell "$2; "'capvm() { printf "[%s]" "$@" >>typed; echo >>typed; }; echo RE""ADY'
      zpty -r shell screen '*READY*'
      for line in "${@:3}"; do
        zpty -w shell $line' ; echo DO""NE'
        zpty -r shell screen '*DONE*'
      done
      zpty -d shell
      """;

  @TempDir Path folder;

  @Test
  void bashCompletesCommandsOptionsChoicesAndFiles() throws Exception {
    check("bash", "bash --norc", "source ./_capvm");
  }

  @Test
  void zshCompletesCommandsOptionsChoicesAndFiles() throws Exception {
    check("zsh", "zsh -f", "fpath+=($PWD); autoload compinit; compinit -u -D");
  }

  private void check(String shell, String start, String setUp) throws Exception {
    Files.writeString(folder.resolve("_capvm"), Cli.capvm("completion", shell).out());
    Files.createFile(folder.resolve("my system.toml"));
    ProcessBuilder typist =
        new ProcessBuilder(
            "zsh",
            "-fc",
            TYPIST,
            "typist",
            start,
            setUp,
            "capvm gra\t--form\tmer\tmy\t",
            "capvm run --timeo\t5 --replay my\t",
            "capvm compl\tz\t",
            "capvm --vers\t");
    typist.environment().put("HOME", folder.toString());
    typist.environment().put("TERM", "vt100");
    Process process = typist.directory(folder.toFile()).redirectErrorStream(true).start();
    assertThat(new String(process.getInputStream().readAllBytes(), UTF_8)).isEmpty();
    assertThat(folder.resolve("typed"))
        .hasContent(
            """
            [graph][--format][mermaid][my system.toml]
            [run][--timeout][5][--replay][my system.toml]
            [completion][zsh]
            [--version]
            """);
  }
}
