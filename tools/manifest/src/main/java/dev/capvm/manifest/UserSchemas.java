package dev.capvm.manifest;

import dev.capvm.common.file.InputFile;
import dev.capvm.schema.abi.AbiSchemas;
import dev.capvm.schema.model.SchemaCompiler;
import dev.capvm.schema.model.SchemaException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Objects;

/**
 * Compiles a user's schemas, which may import the kernel's as {@code /capvm/NAME.capnp}. Those come
 * from our jar, so that this works wherever capvm runs, with or without its SDK.
 */
public final class UserSchemas {
  private static final String FOLDER = "capvm";

  /** The one schema of the SDK that is not the kernel's. */
  private static final String FILE_SERVICE = "files";

  private UserSchemas() {}

  /**
   * The compiled request.
   *
   * @param importPaths where else imports that start with a slash are looked for
   */
  public static byte[] compile(List<Path> files, List<Path> importPaths) throws SchemaException {
    Deque<Path> scratch = new ArrayDeque<>();
    try {
      try {
        Path imports = Files.createTempDirectory("capvm-schemas");
        scratch.push(imports);
        scratch.push(Files.createDirectory(imports.resolve(FOLDER)));
        List<String> stems = new ArrayList<>(List.of(FILE_SERVICE));
        AbiSchemas.load().requestedFiles().forEach(schema -> stems.add(schema.stem()));
        for (String stem : stems) {
          String name = FOLDER + "/" + stem + ".capnp";
          scratch.push(imports.resolve(name));
          try (InputStream source = UserSchemas.class.getResourceAsStream(name)) {
            Files.copy(Objects.requireNonNull(source, name), imports.resolve(name));
          }
        }
        List<Path> searched = new ArrayList<>(List.of(imports));
        searched.addAll(importPaths);
        byte[] request = SchemaCompiler.compile(files, searched);
        SchemaImports.noteAsInputs(files, importPaths);
        return request;
      } finally {
        for (Path path : scratch) {
          Files.deleteIfExists(path);
        }
      }
    } catch (IOException e) {
      throw new SchemaException("cannot use the temporary folder: " + InputFile.reason(e), e);
    }
  }
}
