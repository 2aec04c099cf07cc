package dev.capvm.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** A program from the host's g++, with a library of its own that it finds by {@code $ORIGIN}. */
final class LinuxFixtures {
  private static final Path SOURCES =
      Cli.ROOT.resolve("cli/src/test/resources/dev/capvm/cli/linux");

  private LinuxFixtures() {}

  /** Builds it as {@code bin/program} and {@code lib/libdivide.so} in a folder. */
  static Path build(Path folder) throws Exception {
    Path lib = Files.createDirectories(folder.resolve("lib"));
    Path program = Files.createDirectories(folder.resolve("bin")).resolve("program");
    host(
        "gcc",
        "-g",
        "-shared",
        "-fPIC",
        SOURCES.resolve("divide.c"),
        "-o",
        lib.resolve("libdivide.so"));
    host(
        "g++",
        "-g",
        SOURCES.resolve("program.cpp"),
        "-L" + lib,
        "-lstdc++",
        "-ldivide",
        "-Wl,-rpath,$ORIGIN/../lib",
        "-o",
        program);
    return program;
  }

  /** Runs a command on the host, and returns what it said. */
  static String host(Object... words) throws Exception {
    List<String> command = Stream.of(words).map(String::valueOf).toList();
    Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
    String said = new String(process.getInputStream().readAllBytes(), UTF_8);
    assertThat(process.waitFor()).as(said).isZero();
    return said;
  }

  /** Such as "divide.c:6", for the line that ends in a comment. */
  static String line(String file, String comment) throws IOException {
    List<String> lines = Files.readAllLines(SOURCES.resolve(file));
    String line =
        lines.stream().filter(it -> it.endsWith("// " + comment)).findFirst().orElseThrow();
    return file + ":" + (lines.indexOf(line) + 1);
  }
}
