package dev.capvm.cli;

import static dev.capvm.cli.Cli.capvm;
import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class UsageTest {
  @Test
  void everyCommandInTheHelpHasHelpOfItsOwn() {
    Cli help = capvm("--help");
    assertThat(help.status()).isZero();
    String list = help.out().substring(help.out().indexOf("Commands:"));
    assertThat(
            list.lines()
                .filter(line -> line.matches("  \\w.*"))
                .map(line -> line.strip().replaceFirst(" .*", "")))
        .contains("run", "check", "graph", "build", "keygen", "sign")
        .allSatisfy(
            name -> assertThat(capvm(name, "--help").out()).startsWith("Usage: capvm " + name));
  }

  @Test
  void helpIsAlsoACommand() {
    assertThat(capvm("help").out()).startsWith("Usage: capvm [");
    assertThat(capvm("help", "run").out()).startsWith("Usage: capvm run");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          rnu x                | did you mean "run"?
          run x -v             | a guest's options go after --
          inspect x weather    | capvm inspect --help lists the views
          graph x -o x.png     | name a .dot, .mmd or .svg file
          run x --sede 1       | did you mean "--seed"?
          run                  | Missing required parameter: 'TARGET'
          run x --seed many    | 'many' is not a long
          run x --timeout 0    | "0" is not a number of seconds above zero
          run x --timeout -1   | "-1" is not a number of seconds above zero
          run missing.toml     | missing.toml: no such file
          check a b            | unexpected argument "b"
          graph x --format png | Invalid value for option '--format'
          graph x --reach a    | '--reach'
          sign x               | Missing required option: '--key=KEY'
          """)
  void usageErrorExitsWith125AndSaysWhy(String line, String message) {
    Cli result = capvm((Object[]) line.split(" ", -1));
    assertThat(result.status()).isEqualTo(125);
    assertThat(result.out()).isEmpty();
    assertThat(result.err()).contains(message).doesNotContain("Exception");
  }

  @Test
  void noCommandShowsTheHelpAsAnError() {
    assertThat(capvm().status()).isEqualTo(125);
    assertThat(capvm().err()).startsWith("Usage: capvm");
  }
}
