package dev.capvm.cli.sdk;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.manifest.UserSchemas;
import dev.capvm.schema.c.CWriter;
import dev.capvm.schema.model.SchemaException;
import dev.capvm.schema.model.Schemas;
import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Writes the C headers of a user's schemas. */
public final class Headers {
  private static final int MAX_ERROR_LINES = 200;

  private Headers() {}

  /** Puts each schema's header in {@code folder}, or with none beside the schema. */
  public static void generate(List<Path> schemas, @Nullable Path folder) throws RefusedException {
    for (Path schema : schemas) {
      InputFile.head(schema, 0); // Explains a missing or special file.
      if (!schema.toString().endsWith(".capnp")) {
        throw new RefusedException(schema, "is not a schema", "name a file that ends in .capnp");
      }
    }
    Map<String, String> texts = compile(schemas);
    Map<Path, String> headers = new LinkedHashMap<>();
    for (Path schema : schemas) {
      String name = schema.getFileName() + ".h";
      String text = texts.get(name);
      if (text == null) {
        throw new RefusedException(schema, "is named twice, through a link", "name it once");
      }
      headers.put(folder == null ? schema.resolveSibling(name) : folder.resolve(name), text);
    }
    if (folder != null) {
      create(folder);
    }
    write(headers.entrySet().iterator());
  }

  private static Map<String, String> compile(List<Path> schemas) throws RefusedException {
    try {
      return CWriter.write(Schemas.parse(UserSchemas.compile(schemas)));
    } catch (SchemaException e) {
      String message = Objects.requireNonNull(e.getMessage());
      throw new RefusedException(
          message.lines().limit(MAX_ERROR_LINES).map(Text::safe).collect(joining("\n")));
    }
  }

  private static void create(Path folder) throws RefusedException {
    try {
      if (!Files.isDirectory(folder)) {
        Files.createDirectories(folder);
      }
    } catch (FileAlreadyExistsException e) {
      throw new RefusedException(folder, "is not a folder", "give -o the folder for the headers");
    } catch (IOException e) {
      throw new RefusedException(
          folder, "cannot be made: " + InputFile.reason(e), "choose one that you can write to");
    }
  }

  /** Writes every header in full before any replaces an old one, since they include each other. */
  private static void write(Iterator<Map.Entry<Path, String>> headers) throws RefusedException {
    if (!headers.hasNext()) {
      return;
    }
    Map.Entry<Path, String> header = headers.next();
    try (OutputFile output = OutputFile.create(header.getKey(), OutputFile.Access.DATA)) {
      output.write(header.getValue().getBytes(UTF_8));
      write(headers);
      output.commit();
    }
  }
}
