package dev.capvm.tests.libc;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.api.Event;
import dev.capvm.api.Result;
import dev.capvm.tests.libc.Host.Outcome;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Host Linux says what each program in userland/oracle must do. */
class OracleTest {
  private static final Path SOURCES = Host.ROOT.resolve("userland/oracle");
  private static final Pattern STATUS = Pattern.compile("^// status: (\\d+)$", Pattern.MULTILINE);
  private static final String[] ARGUMENTS = {"-v", "-n", "two words", "", "*"};

  static List<String> programs() throws IOException {
    try (Stream<Path> files = Files.list(SOURCES)) {
      List<String> names =
          files.map(f -> f.getFileName().toString()).filter(n -> n.endsWith(".c")).toList();
      assertThat(names).hasSizeGreaterThanOrEqualTo(40);
      return names.stream().sorted().toList();
    }
  }

  @ParameterizedTest(name = "{0}")
  @MethodSource("programs")
  void aProgramDoesWhatItDoesOnLinux(String name, @TempDir Path folder) throws Exception {
    Path source = SOURCES.resolve(name);
    Path forLinux = compile("musl-gcc", source, folder.resolve("linux"));
    Path forCapvm = compile(Host.CC, source, folder.resolve("program"));

    ProcessBuilder command = Host.command(Files.createDirectory(folder.resolve("empty")), forLinux);
    command.command(Stream.concat(command.command().stream(), Stream.of(ARGUMENTS)).toList());
    command.environment().clear();
    Outcome expected = Host.run(command, input());
    Matcher declared = STATUS.matcher(Files.readString(source));
    assertThat(expected.out()).as("the output on Linux").isNotEmpty();
    assertThat(expected.status())
        .as("the status on Linux")
        .isEqualTo(declared.find() ? Integer.parseInt(declared.group(1)) : 0);

    Result result = Capvm.of(forCapvm).args(ARGUMENTS).input(input()).recordCalls(false).run();
    Outcome actual = Outcome.of(result);
    assertThat(actual.out()).as(result.stderr()).isEqualTo(expected.out());
    assertThat(actual.status()).as(result.stderr()).isEqualTo(expected.status());
    if (result.events(Event.Fault.class).isEmpty() && !actual.err().contains(" died: abort")) {
      assertThat(actual.err()).isEqualTo(expected.err());
    } else {
      assertThat(actual.err())
          .as("capvm reports crashes")
          .startsWith(expected.err())
          .contains("program (");
    }
  }

  private static Path compile(Object compiler, Path source, Path output) throws Exception {
    Host.succeed(
        SOURCES,
        compiler,
        "-static",
        "-std=c11",
        "-D_GNU_SOURCE",
        "-O1",
        "-Wall",
        "-Wextra",
        "-Werror",
        source.getFileName(),
        "-o",
        output);
    return output;
  }

  /** A line for scanf, then every kind of byte, with no newline at the end. */
  private static byte[] input() {
    byte[] bytes = new byte[150_000];
    new Random(1).nextBytes(bytes);
    byte[] line = "-17 2.5e3 word and the rest\r\n".getBytes(UTF_8);
    System.arraycopy(line, 0, bytes, 0, line.length);
    bytes[bytes.length - 1] = 0;
    return bytes;
  }
}
