package dev.capvm.schema.c;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.schema.model.SchemaCompiler;
import dev.capvm.schema.model.SchemaException;
import dev.capvm.schema.model.Schemas;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** A scratch folder in which headers are generated, and the host's tools are run. */
record Host(Path folder) {
  static final Path ROOT = Path.of(System.getProperty("capvm.root"));

  /** Starts with the kernel's headers, as the SDK has them. */
  static Host in(Path folder) throws IOException, SchemaException {
    new Host(Files.createDirectory(folder.resolve("capvm")))
        .generate(files(ROOT.resolve("schema/capnp"), ".capnp"));
    Files.copy(ROOT.resolve("schema/capnp/ring.capnp"), folder.resolve("capvm/ring.capnp"));
    return new Host(folder);
  }

  static List<Path> files(Path folder, String suffix) throws IOException {
    try (Stream<Path> files = Files.list(folder)) {
      return files.filter(file -> file.toString().endsWith(suffix)).sorted().toList();
    }
  }

  void generate(List<Path> schemaFiles) throws IOException, SchemaException {
    Schemas schemas = Schemas.parse(SchemaCompiler.compile(schemaFiles, List.of(folder)));
    for (Map.Entry<String, String> header : CWriter.write(schemas).entrySet()) {
      Files.writeString(folder.resolve(header.getKey()), header.getValue());
    }
  }

  void gcc(List<String> arguments) throws IOException, InterruptedException {
    List<String> command =
        new ArrayList<>(List.of("gcc", "-std=c11", "-Wall", "-Wextra", "-Werror"));
    command.addAll(List.of("-I.", "-I" + ROOT.resolve("userland/include")));
    command.addAll(arguments);
    run(new byte[0], command);
  }

  /** Parses sources as standard C++, with no warning allowed. */
  void checkCxx(String compiler, List<String> arguments) throws IOException, InterruptedException {
    List<String> command =
        new ArrayList<>(List.of(compiler, "-std=c++17", "-fsyntax-only", "-x", "c++", "-Werror"));
    command.addAll(List.of("-Wall", "-Wextra", "-Wpedantic"));
    command.addAll(List.of("-I.", "-I" + ROOT.resolve("userland/include")));
    command.addAll(arguments);
    run(new byte[0], command);
  }

  /** Returns the output of a command that must succeed. */
  byte[] run(byte[] input, List<String> command) throws IOException, InterruptedException {
    Path output = folder.resolve("output");
    Path errors = folder.resolve("errors");
    ProcessBuilder builder =
        new ProcessBuilder(command)
            .directory(folder.toFile())
            .redirectInput(Files.write(folder.resolve("input"), input).toFile())
            .redirectOutput(output.toFile())
            .redirectError(errors.toFile());
    // Nothing under test allocates, and the leak checker needs ptrace, which containers may forbid.
    builder.environment().put("ASAN_OPTIONS", "detect_leaks=0");
    builder.environment().remove("PWD");
    Process process = builder.start();
    try {
      assertThat(process.waitFor(5, TimeUnit.MINUTES)).as("%s ends", command).isTrue();
    } finally {
      process.destroyForcibly();
    }
    assertThat(process.exitValue()).as("%s%n%s", command, Files.readString(errors)).isZero();
    return Files.readAllBytes(output);
  }
}
