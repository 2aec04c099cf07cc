package dev.capvm.schema.c;

import dev.capvm.schema.build.GeneratedFiles;
import dev.capvm.schema.model.SchemaCompiler;
import dev.capvm.schema.model.SchemaException;
import dev.capvm.schema.model.Schemas;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;

/** The step of the guest build that generates headers. */
public final class GenerateC {
  private GenerateC() {}

  /**
   * Takes the folder for the headers, the file for the compiled request, the import path, and then
   * the schema files.
   */
  public static void main(String[] args) throws IOException {
    if (args.length < 4) {
      throw new IllegalArgumentException("usage: GenerateC HEADERS REQUEST IMPORTS SCHEMA...");
    }
    List<Path> files = Arrays.stream(args).skip(3).map(Path::of).toList();
    try {
      byte[] request = SchemaCompiler.compile(files, List.of(Path.of(args[2])));
      for (Map.Entry<String, String> header : CWriter.write(Schemas.parse(request)).entrySet()) {
        Path file = Path.of(args[0], header.getKey());
        byte[] text = header.getValue().getBytes(StandardCharsets.UTF_8);
        GeneratedFiles.writeIfChanged(file, text);
      }
      GeneratedFiles.write(Path.of(args[1]), request);
    } catch (SchemaException e) {
      System.err.println(e.getMessage());
      System.exit(1);
    }
  }
}
