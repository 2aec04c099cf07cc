package dev.capvm.schema.build;

import dev.capvm.schema.java.JavaEmitter;
import dev.capvm.schema.model.SchemaCompiler;
import dev.capvm.schema.model.SchemaException;
import dev.capvm.schema.model.Schemas;
import dev.capvm.schema.reference.ReferenceWriter;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Generates the Java bindings of every schema in a directory. */
public final class GenerateJava {
  private GenerateJava() {}

  /**
   * Takes the schemas' directory, the Java package and the root of the generated sources; then,
   * optionally, files for the compiled request and the Markdown reference.
   */
  public static void main(String[] args) throws IOException, SchemaException {
    if (args.length != 3 && args.length != 5) {
      throw new IllegalArgumentException(
          "usage: GenerateJava SCHEMAS PACKAGE SOURCES [REQUEST REFERENCE]");
    }
    byte[] request = SchemaCompiler.compile(list(Path.of(args[0]), ".capnp"), List.of());
    Schemas schemas = Schemas.parse(request);
    writeSources(Path.of(args[2], args[1].replace('.', '/')), JavaEmitter.emit(schemas, args[1]));
    if (args.length == 5) {
      GeneratedFiles.writeIfChanged(Path.of(args[3]), request);
      GeneratedFiles.writeIfChanged(
          Path.of(args[4]), ReferenceWriter.write(schemas).getBytes(StandardCharsets.UTF_8));
    }
  }

  private static void writeSources(Path directory, Map<String, String> sources) throws IOException {
    Files.createDirectories(directory);
    for (Map.Entry<String, String> source : sources.entrySet()) {
      GeneratedFiles.writeIfChanged(
          directory.resolve(source.getKey()), source.getValue().getBytes(StandardCharsets.UTF_8));
    }
    for (Path file : list(directory, ".java")) {
      if (!sources.containsKey(file.getFileName().toString())) {
        Files.delete(file); // Its declaration is gone.
      }
    }
  }

  private static List<Path> list(Path directory, String suffix) throws IOException {
    try (Stream<Path> files = Files.list(directory)) {
      return files.filter(file -> file.toString().endsWith(suffix)).sorted().toList();
    }
  }
}
