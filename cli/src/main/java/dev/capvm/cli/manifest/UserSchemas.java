package dev.capvm.cli.manifest;

import dev.capvm.cli.host.InputFile;
import dev.capvm.schema.abi.AbiSchemas;
import dev.capvm.schema.model.SchemaCompiler;
import dev.capvm.schema.model.SchemaException;
import dev.capvm.schema.model.SchemaFile;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Objects;

/**
 * Compiles a user's schemas, which may import the kernel's as {@code /capvm/NAME.capnp}. Those come
 * from our jar, so that this works wherever capvm runs, with or without its SDK.
 */
public final class UserSchemas {
  private static final String FOLDER = "capvm";

  private UserSchemas() {}

  /** The compiled request. */
  public static byte[] compile(List<Path> files) throws SchemaException {
    Deque<Path> scratch = new ArrayDeque<>();
    try {
      try {
        Path imports = Files.createTempDirectory("capvm-schemas");
        scratch.push(imports);
        scratch.push(Files.createDirectory(imports.resolve(FOLDER)));
        for (SchemaFile schema : AbiSchemas.load().requestedFiles()) {
          String name = FOLDER + "/" + schema.stem() + ".capnp";
          scratch.push(imports.resolve(name));
          try (InputStream source = UserSchemas.class.getResourceAsStream(name)) {
            Files.copy(Objects.requireNonNull(source, name), imports.resolve(name));
          }
        }
        return SchemaCompiler.compile(files, List.of(imports));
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
