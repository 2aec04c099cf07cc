package dev.capvm.tests.libc;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.common.text.Text;
import dev.capvm.tests.Cli;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Runs capvm at a real pseudo-terminal, which {@code script} makes. */
class TerminalOutputTest {
  private static final String SOURCE =
      """
      #include <stdio.h>
      #include <unistd.h>
      int main(void) {
        puts("one");
        printf("two %d\\n", isatty(1));
        fputs("three\\n", stderr);
        _exit(0);
      }
      """;

  @Test
  void linesAppearAtOnceAndInOrderAndTheRecordingRepeatsThatIntoAPipe(@TempDir Path folder)
      throws Exception {
    Files.writeString(folder.resolve("lines.c"), SOURCE);
    Host.succeed(folder, Host.CC, "lines.c", "-o", "lines");
    String run = Text.shellWord(Cli.ROOT.resolve("bin/capvm").toString()) + " run lines --record r";

    assertThat(Host.succeed(folder, "script", "-qec", run, "/dev/null"))
        .isEqualTo("one\r\ntwo 1\r\nthree\r\n");
    assertThat(Cli.capvm("run", folder.resolve("r")))
        .isEqualTo(new Cli(0, "one\ntwo 1\n", "three\n"));
    assertThat(Cli.capvm("run", folder.resolve("lines")).out()).isEqualTo("one\n");
  }
}
