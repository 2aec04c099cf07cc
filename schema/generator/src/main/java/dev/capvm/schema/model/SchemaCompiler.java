package dev.capvm.schema.model;

import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;

/** Runs the {@code capnp} tool, which parses schemas and lays out their structs. */
public final class SchemaCompiler {
  private static final String CLIMBED_OUT = "to break out of starting directory";
  private static final List<String> STANDARD_IMPORTS =
      List.of("/usr/local/include", "/usr/include");

  private SchemaCompiler() {}

  /**
   * Compiles schema files into the bytes that {@link Schemas#parse} reads. Files are named there
   * with only as many directories as their imports with {@code ..} need, so the bytes do not depend
   * on where a project lies.
   *
   * @param importPaths where imports that start with a slash are looked for
   * @throws SchemaException with the compiler's message, if it refuses a file or is not installed
   */
  public static byte[] compile(List<Path> files, List<Path> importPaths) throws SchemaException {
    return compile("capnp", files, importPaths);
  }

  static byte[] compile(String tool, List<Path> files, List<Path> importPaths)
      throws SchemaException {
    List<Path> sources = files.stream().map(SchemaCompiler::absolute).distinct().toList();
    for (Path source : sources) {
      if (!Files.isRegularFile(source)) {
        throw new SchemaException(source + ": no such schema file");
      }
    }
    List<Path> roots = parents(sources);
    while (true) {
      List<String> command = new ArrayList<>(List.of(tool, "compile", "-o-"));
      importPaths.forEach(path -> command.add("--import-path=" + absolute(path)));
      roots.forEach(root -> command.add("--src-prefix=" + root));
      sources.forEach(source -> command.add(source.toString()));
      try {
        return run(start(command));
      } catch (SchemaException e) {
        // capnp lets no import climb above a root, so the roots rise until every import fits.
        roots = parents(roots);
        if (roots.isEmpty() || !String.valueOf(e.getMessage()).contains(CLIMBED_OUT)) {
          throw e;
        }
      }
    }
  }

  /** The file that an import statement in {@code importer} finds, as the compiler would. */
  public static Optional<Path> resolveImport(Path importer, String path, List<Path> importPaths) {
    if (!path.startsWith("/")) {
      return Optional.of(absolute(importer).resolveSibling(path).normalize());
    }
    return Stream.concat(importPaths.stream(), STANDARD_IMPORTS.stream().map(Path::of))
        .map(folder -> absolute(folder.resolve(path.replaceFirst("^/+", ""))))
        .filter(Files::isRegularFile)
        .findFirst();
  }

  private static List<Path> parents(List<Path> paths) {
    return paths.stream().flatMap(path -> Stream.ofNullable(path.getParent())).distinct().toList();
  }

  private static Path absolute(Path path) {
    return path.toAbsolutePath().normalize();
  }

  private static Process start(List<String> command) throws SchemaException {
    ProcessBuilder builder = new ProcessBuilder(command);
    // capnp prints a warning when PWD is not its working directory, as under a build tool.
    builder.environment().remove("PWD");
    try {
      return builder.start();
    } catch (IOException e) {
      throw new SchemaException(
          "cannot run capnp, the schema compiler; install the package capnproto"
              + " (sudo apt install capnproto)",
          e);
    }
  }

  private static byte[] run(Process capnp) throws SchemaException {
    // Both pipes are drained at once, or a long list of errors would block the compiler.
    CompletableFuture<String> errors =
        CompletableFuture.supplyAsync(
            () -> text(capnp.getErrorStream()), task -> new Thread(task, "capnp errors").start());
    try (InputStream output = capnp.getInputStream()) {
      capnp.getOutputStream().close();
      byte[] request = output.readNBytes(Schemas.MAX_BYTES + 1);
      if (request.length > Schemas.MAX_BYTES) {
        throw new SchemaException(
            "the schemas compile to over " + (Schemas.MAX_BYTES >> 20) + " MiB");
      }
      int status = capnp.waitFor();
      if (status != 0) {
        String message = errors.join();
        throw new SchemaException(
            message.isEmpty() ? "capnp ended with status " + status : message);
      }
      return request;
    } catch (IOException e) {
      throw new SchemaException("cannot read capnp's output: " + e.getMessage(), e);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new SchemaException("interrupted while capnp ran", e);
    } finally {
      capnp.destroy();
    }
  }

  private static String text(InputStream stream) {
    try (stream) {
      String text = new String(stream.readAllBytes(), StandardCharsets.UTF_8);
      return text.replaceAll("(?m)^stack: .*$", "").strip(); // Its own addresses help no user.
    } catch (IOException e) {
      return "capnp failed, and its message was lost: " + e.getMessage();
    }
  }
}
